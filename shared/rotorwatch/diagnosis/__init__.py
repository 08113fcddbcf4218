"""What is probably wrong, why we think so, and what to check."""
