"""The ingestion queue: accepted batches become samples, and scans begin."""
