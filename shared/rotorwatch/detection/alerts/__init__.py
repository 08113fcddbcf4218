"""Scores to episodes that a person should look at."""
