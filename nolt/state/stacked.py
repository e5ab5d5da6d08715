"""The observed graphs of trials that step together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nolt.core.answers import Answer
from nolt.core.arrays import scramble
from nolt.core.kernels import kernel
from nolt.core.prefetch import AHEAD, prefetch
from nolt.core.protocols import Change
from nolt.core.stack import Stack, Tables, arrays_of
from nolt.state import columns as c
from nolt.state.kernels import admit, link
from nolt.state.observed import ObservedGraph

_NEW_NODES, _NEW_EDGES, _NEW_TARGETS, _SIZE, _OPEN = range(5)


@dataclass(slots=True)
class Answers(Answer):
    """One whole answer for each trial. Trial ``i`` has ``neighbors[bounds[i] : bounds[i + 1]]``.

    ``labels``, if the oracle knows any, has 1 or 0 for each probed node.
    """

    bounds: np.ndarray | None = None
    labels: np.ndarray | None = None


class StackedGraphs:
    """Stands in for an undirected ``ObservedGraph`` whose ids are whole numbers, with ``[trials]`` values.

    Attributes:
        num_open: the fewest open nodes in any of the graphs.
        moved: the trials whose arrays were replaced by larger ones in the last step.
    """

    def __init__(self, states: Sequence[ObservedGraph]) -> None:
        self.states, self.step = states, states[0].step
        self.num_open = min(state.num_open for state in states)
        self.moved: set[int] = set()
        self._stack = Stack(states, ObservedGraph.arrays)
        self._unknown = np.full((5, len(states)), -1)

    def id(self, nodes: np.ndarray) -> tuple[int, ...]:
        return tuple([state.keys.item(node) for state, node in zip(self.states, nodes.tolist(), strict=True)])

    def absorb(self, nodes: np.ndarray, answers: Answers, side: int = 0) -> Change:
        """Add each trial's answer. The ids in ``answers`` are overwritten."""
        self.step = step = self.step + 1
        self.moved.clear()
        found = self._unknown.copy()
        labels = self._unknown[0] if answers.labels is None else answers.labels
        given = nodes, answers.neighbors, answers.bounds, labels, step, found
        while (lack := _absorb(self._stack.tables, *given))[0] >= 0:  # type: ignore[arg-type]
            trial = lack[0]
            self.states[trial].make_room(*lack[1:])
            self._stack.refresh(trial)
            self.moved.add(trial)
        for state, size in zip(self.states, found[_SIZE].tolist(), strict=True):
            state.size, state.step = size, step
        self.num_open = min(found[_OPEN].tolist())
        return Change(nodes, found[_NEW_NODES], found[_NEW_EDGES], found[_NEW_TARGETS])  # type: ignore[arg-type]


@kernel
def _absorb(
    tables: Tables,
    probed: np.ndarray,
    keys: np.ndarray,
    bounds: np.ndarray,
    labels: np.ndarray,
    step: int,
    found: np.ndarray,
) -> tuple[int, int, int]:
    """Does what ``found`` lacks. Returns a trial without room, or -1, and the nodes and pool that it needs.

    The trials take turns at each stage, so that one's memory is fetched while the others work.
    """
    for trial in range(len(probed)):
        nodes, _, _, table, _, _ = arrays_of(tables, trial)
        prefetch(nodes, probed[trial])
        for i in range(bounds[trial], min(bounds[trial + 1], bounds[trial] + 2 * AHEAD)):
            prefetch(table, scramble(keys[i]) & (len(table) - 1))
    for trial in range(len(probed)):
        nodes, frontier, counts, table, node_keys, pool = arrays_of(tables, trial)
        node, named, before = probed[trial], keys[bounds[trial] : bounds[trial + 1]], counts[c.SIZE]
        if found[_NEW_NODES, trial] < 0:
            most = before + len(named)
            if most > len(nodes) or 2 * most > len(table):
                return trial, most, 0
            prefetch(pool, nodes[node, c.START])
            admit(nodes, frontier, counts, table, node_keys, named, step, node)
            nodes[node, c.LABEL] = labels[trial]
            found[_NEW_NODES, trial], found[_NEW_TARGETS, trial] = counts[c.SIZE] - before, labels[trial] == 1
            found[_SIZE, trial], found[_OPEN, trial] = counts[c.SIZE], counts[c.OPEN]
    for trial in range(len(probed)):
        nodes, _, counts, _, _, pool = arrays_of(tables, trial)
        if found[_NEW_EDGES, trial] < 0:
            added = link(nodes, pool, counts, probed[trial], keys[bounds[trial] : bounds[trial + 1]], step)
            if added < 0:
                return trial, 0, -added
            found[_NEW_EDGES, trial] = added
    return -1, 0, 0
