"""The observed graph: all that probes have revealed, and nothing else."""

from nolt.state.exports import Snapshot
from nolt.state.observed import Change, ObservedGraph

__all__ = ["Change", "ObservedGraph", "Snapshot"]
