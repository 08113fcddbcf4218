"""Failure modes found without labels (after Hes 2025), and past episodes like the present one."""

from rotorwatch.diagnosis.discovery.method import METHOD, learn, opine

__all__ = ["METHOD", "learn", "opine"]
