"""Seeded trials of a strategy on a graph that is hidden from it."""

from nolt.simulation.trial import Simulation

__all__ = ["Simulation"]
