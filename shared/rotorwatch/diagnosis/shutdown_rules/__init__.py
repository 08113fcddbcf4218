"""Association rules for the day before a forced shutdown, which name the component at fault."""

from rotorwatch.diagnosis.shutdown_rules.method import METHOD, learn, opine

__all__ = ["METHOD", "learn", "opine"]
