"""The cleaning queue."""
