"""Samples to trustworthy hourly means, with a reason for all that is left out."""
