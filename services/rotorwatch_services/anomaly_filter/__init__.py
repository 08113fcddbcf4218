"""The anomaly-filter queue."""
