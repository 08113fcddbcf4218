"""For each alert: what is probably wrong, and how long there is."""
