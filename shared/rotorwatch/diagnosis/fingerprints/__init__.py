"""Contrast-set fingerprints: readable rules for the months before each kind of logged failure."""

from rotorwatch.diagnosis.fingerprints.method import METHOD, diagnose, learn

__all__ = ["METHOD", "diagnose", "learn"]
