"""Rotorwatch finds failing wind-turbine components in ordinary SCADA.

The names in `__all__` are the public API. Everything in the submodules is internal.
"""

from importlib.metadata import version

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.errors import InputError
from rotorwatch.python_api import (
    EvaluationResult,
    PlanResult,
    evaluate,
    plan,
    read_scada,
    write_results,
)
from rotorwatch.scan import ScanResult, scan

__version__ = version("rotorwatch")
__all__ = [
    "Alert",
    "Assessment",
    "EvaluationResult",
    "InputError",
    "PlanResult",
    "ScanResult",
    "__version__",
    "evaluate",
    "plan",
    "read_scada",
    "scan",
    "write_results",
]
