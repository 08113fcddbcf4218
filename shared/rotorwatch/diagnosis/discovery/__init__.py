"""Failure modes found without labels (after Hes 2025), and past episodes like the present one."""

from rotorwatch.diagnosis.discovery.method import METHOD, diagnose, learn

__all__ = ["METHOD", "diagnose", "learn"]
