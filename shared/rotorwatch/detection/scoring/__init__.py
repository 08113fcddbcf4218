"""Residuals to anomaly levels and health scores."""
