"""Stored alerts: what is known about them, and what people do with them."""
