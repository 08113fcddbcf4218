"""How many faults are found, how early, and how often an alert is false."""
