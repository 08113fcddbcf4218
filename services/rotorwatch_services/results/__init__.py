"""What scans store for each turbine, and the series that are read from it."""
