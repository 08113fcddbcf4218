"""What the whole farm has in common, and the filter that removes it."""
