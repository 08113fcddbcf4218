"""Ways to write, copy and page through rows, which the features share."""
