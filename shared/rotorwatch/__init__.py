"""Rotorwatch finds failing wind-turbine components in ordinary SCADA."""
