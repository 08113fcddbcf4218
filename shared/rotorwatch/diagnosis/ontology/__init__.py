"""Diagnosis without labels: what is observed, weighed against the ontology's failure modes."""

from rotorwatch.diagnosis.ontology.logs import mode_of
from rotorwatch.diagnosis.ontology.ranking import METHOD, SENSOR, diagnose

__all__ = ["METHOD", "SENSOR", "diagnose", "mode_of"]
