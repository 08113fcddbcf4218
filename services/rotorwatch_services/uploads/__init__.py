"""Uploads: checking them, keeping them, and turning them into samples."""
