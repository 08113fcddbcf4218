"""Remaining useful life, with its uncertainty."""
