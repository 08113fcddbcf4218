"""The ingestion queue: it merges accepted uploads, and begins each scan."""
