"""What names say: the words of column titles, turbine names and log entries."""
