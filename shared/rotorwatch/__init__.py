"""Rotorwatch finds failing wind-turbine components in ordinary SCADA.

The names in `__all__` are the public API. Everything in the submodules is internal.
"""

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.errors import InputError
from rotorwatch.scan import ScanResult, scan

__all__ = ["Alert", "Assessment", "InputError", "ScanResult", "scan"]
