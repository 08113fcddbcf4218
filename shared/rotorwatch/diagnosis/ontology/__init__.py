"""Diagnosis without labels: observed symptoms, weighed against the ontology's failure modes."""

from rotorwatch.diagnosis.ontology.ranking import METHOD, SENSOR, diagnose, mode_of

__all__ = ["METHOD", "SENSOR", "diagnose", "mode_of"]
