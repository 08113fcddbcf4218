"""A module for each kind of alert. `registry.py` lists them."""
