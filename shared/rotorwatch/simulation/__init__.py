"""A seeded wind farm whose faults are known."""

from rotorwatch.simulation.farm import SimulatedFarm, simulate

__all__ = ["SimulatedFarm", "simulate"]
