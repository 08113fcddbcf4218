"""Association rules for the day before a forced shutdown, which name the component at fault."""

from rotorwatch.diagnosis.shutdown_rules.method import METHOD, diagnose, learn

__all__ = ["METHOD", "diagnose", "learn"]
