"""Stops and their categories, availability, and lost energy. All are sums over one timeline."""
