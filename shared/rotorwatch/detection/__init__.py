"""A trained monitor: a model with everything calibrated around it."""
