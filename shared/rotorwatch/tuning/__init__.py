"""The search for a model's parameters, on training data only."""
