"""A scan's results as files and charts."""
