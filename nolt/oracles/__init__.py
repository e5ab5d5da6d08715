"""Oracles answer the probes of a simulation: a graph in memory, and wrappers that page or disturb it."""
