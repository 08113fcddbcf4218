"""Files and payloads to canonical tables."""
