"""A farm and what it holds: turbines, samples, logs, models and pending work."""
