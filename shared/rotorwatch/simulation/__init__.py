"""A seeded wind farm whose faults are known."""
