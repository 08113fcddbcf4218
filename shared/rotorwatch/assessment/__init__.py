"""For each alert: its diagnosis, and its remaining useful life (RUL)."""
