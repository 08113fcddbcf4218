"""The diagnosis queue: alerts, and what is known about them."""
