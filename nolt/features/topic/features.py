"""One row for each candidate, from its content, the labels around it and the search so far."""

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.kernels import kernel
from nolt.core.tensors import to_device
from nolt.features.base import best_place
from nolt.features.topic import content, links
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import HELD, STATUS

_SEARCH = ("bias", "hit_rate", "labels_so_far")
_ITSELF = ("seed", "known_target", "known_other", "probed", "last_yield", "degree")
#: What is averaged over a node's neighbours, and over theirs, which are its siblings.
_SPREAD = ("content", "about", "yield", "probed")
_SLICE = 1500  # among more than four times as many nodes, a step looks at a few slices of this size


class TopicFeatures:
    """Only answers change it, so reading rows for display never alters a later choice.

    Args:
        about: a description of the targets.
        encoder: the name or folder of a sentence-transformers model, which reads texts beside TF-IDF.

    Attributes:
        spread: ``float32[nodes, len(_SPREAD)]``.

    >>> TopicFeatures(ObservedGraph(["a", "b"]), torch.device("cpu")).candidates().shape[0]
    2
    """

    reads_references = True

    def __init__(
        self, state: ObservedGraph, device: torch.device, about: str | None = None, encoder: str | None = None
    ) -> None:
        self.state, self.device = state, device
        self.links = links.Links(state)
        self.reading = content.ContentScores(state, about, encoder, str(device), self.reads_references)
        self.names = (
            *(*_SEARCH, *_ITSELF, *content.NAMES, *links.NAMES),
            *(f"{group}_{name}" for group in ("neighbor", "sibling") for name in _SPREAD),
            *(f"listed_{name}" for name in state.attribute_names),
        )
        by_itself = (*_SEARCH, "known_target", "known_other", *content.NAMES)
        self._by_links = np.array([name not in by_itself for name in self.names])
        self.spread = np.zeros((16, len(_SPREAD)), np.float32)
        self.hit_rate, self.rescored_at, self.turn = 0.5, 0, 0
        self.newest_target = -1
        self.seeded = not state.num_edges  # A first sample with edges was drawn at random, not chosen.
        self.offered = np.zeros(0, np.int64)
        self._catch_up(np.arange(state.size))

    def candidates(self) -> torch.Tensor:
        nodes = self.state.frontier[: self.state.num_open].astype(np.int64)
        if len(nodes) > 4 * _SLICE:
            self._catch_up(nodes[:0])
            by_links, by_content = _priorities(nodes, self.links.tallies, self.links.labels, self.spread)
            seeds = nodes[
                (nodes < self.state.sample_size * self.seeded) & ~self.reading.corpus.is_record[nodes]
            ][:_SLICE]
            nodes = np.union1d(
                self._slices(nodes, by_content + by_links / 4, by_links + by_content / 4), seeds
            )
        self.offered = nodes
        return self.rows(nodes)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place = best_place(scores, chance)
        return self.offered.item(place), place

    def row(self, node: int) -> torch.Tensor:
        return self.rows(np.array([node]))[0]

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        """``[len(nodes), d]`` for any observed nodes."""
        self._catch_up(np.zeros(0, np.int64))
        state, nodes = self.state, nodes.astype(np.int64)
        labels = self.links.labels[nodes]
        others, targets = (np.count_nonzero(self.links.labels == label) for label in (0, 1))
        search = [
            1,
            np.log(self.hit_rate / (1 - self.hit_rate)),
            np.log1p(min(int(others + targets), 1000)) / 2 - 2,
        ]
        columns = [
            np.broadcast_to(search, (len(nodes), len(search))),
            *(self._seeds(nodes), labels == 1, (labels == 0) | ((labels < 0) & self._awaited(nodes))),
            *(self.spread[nodes, 3], self.spread[nodes, 2], np.log1p(state.nodes[nodes, c.DEGREE])),
            self.reading.scores[nodes],
            self.links.rows(nodes, (targets + 1) / (others + targets + 2)),
            self.links.averages(nodes, self.spread[: state.size]),
            self._listed(nodes),
        ]
        rows = np.concatenate([np.atleast_2d(part.T) for part in columns], dtype=np.float32)
        # The SVM already uses citations, so zero these columns for records.
        rows[np.ix_(self._by_links, self.reading.corpus.is_record[nodes])] = 0
        # Examples say more than a description, so it fades as they come.
        rows[[i for i, name in enumerate(self.names) if name.endswith("about")]] /= np.sqrt(1 + targets / 5)
        return to_device(rows.T, self.device)

    def update(self, change: Change) -> None:
        self.links.add_edges(change)
        was_labelled = self.links.labels[change.node] >= 0
        self._catch_up(np.append(change.node, self.state.neighbors(change.node)))
        is_new = self.state.nodes[change.node, c.PROBES] == 1 or not was_labelled
        found_itself = is_new and self.newest_target == change.node
        self.spread[change.node, 2:] = np.log1p(max(change.new_targets - found_itself, 0)), 1

    def refresh(self, node: int) -> None:
        """Labels that were set together are taken in together, with one refit."""
        self._catch_up(np.array([node]), everyone=True)

    def _catch_up(self, touched: np.ndarray, everyone: bool = False) -> None:
        """Take in new content and arcs, and the labels of ``touched``, or of ``everyone`` if one is new."""
        known = self.links.labels
        if (
            everyone
            and touched[0] < len(known)
            and known[touched[0]] != self.state.nodes[touched[0], c.LABEL]
        ):
            touched = np.arange(self.state.size)
        size, labelled = self.state.size, self.links.count(touched)
        self.spread, nodes = grown(self.spread, size), self.reading.read_new_content()
        for node, label in zip(labelled.tolist(), self.links.labels[labelled].tolist(), strict=True):
            if label == 1:
                self.newest_target = node
            if label >= 0:
                self.hit_rate += 0.05 * (0.01 + 0.98 * label - self.hit_rate)
        if (
            len(labelled)
            or self.reading.read > 1.05 * self.rescored_at
            or self.reading.corpus.is_record[nodes].any()
        ):
            self.reading.fit(self.links.labels[:size])
            self.rescored_at, self.turn = self.reading.read, self.turn + 1
            again = np.arange(size)
            if size > 4 * _SLICE:
                again = self._slices(again, self.spread[:size, 0] - 9 * self.spread[:size, 3])
            nodes = np.union1d(nodes, again) if len(again) < size else again
        if len(nodes):
            self.reading.score(nodes)
            scores = self.reading.scores[nodes]
            self.spread[nodes, 0] = scores[:, 0] + scores[:, 1] + scores[:, 2]
            self.spread[nodes, 1] = scores[:, content.ABOUT]

    def _slices(self, nodes: np.ndarray, *priorities: np.ndarray) -> np.ndarray:
        """The best of ``nodes`` by each priority, and those whose turn it is, so that none is overlooked."""
        stride = len(nodes) // _SLICE
        best = (nodes[np.argpartition(-priority, _SLICE)[:_SLICE]] for priority in priorities)
        return np.unique(np.concatenate([*best, nodes[self.turn % stride :: stride]]))

    def _seeds(self, nodes: np.ndarray) -> np.ndarray:
        return (nodes < self.state.sample_size) & (self.spread[nodes, 3] == 0) & self.seeded

    def _awaited(self, nodes: np.ndarray) -> np.ndarray:
        """A request for another list of the node is in flight, and will tell its label."""
        if (lists := self.state.lists) is None:
            return np.zeros(len(nodes), bool)
        sides = len(lists.sides)
        return (lists.table[nodes[:, None] * sides + np.arange(sides), STATUS] == HELD).any(axis=1)

    def _listed(self, nodes: np.ndarray) -> np.ndarray:
        """The listing's numbers on a log scale, less their mean over the first nodes; 0 for unknown."""
        first = np.arcsinh(self.state.attributes[: min(self.state.size, 500)])
        mean = np.nansum(first, axis=0) / np.maximum(np.isfinite(first).sum(axis=0), 1)
        return np.nan_to_num(np.arcsinh(self.state.attributes[nodes]) - mean).clip(-5, 5)


class TextFeatures(TopicFeatures):
    """The same rows for records whose references are withheld, which shows what the references add."""

    reads_references = False


@kernel
def _priorities(nodes: np.ndarray, tallies: np.ndarray, labels: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """``[2, len(nodes)]``: rough scores by links and by content, which decide whose row is worked out."""
    scores = np.empty((2, len(nodes)), np.float32)
    for i, node in enumerate(nodes):
        others, targets = tallies[node, 0, 0] + tallies[node, 1, 0], tallies[node, 0, 1] + tallies[node, 1, 1]
        scores[0, i] = np.sqrt(targets) - np.sqrt(others) / 2 + 2 * (labels[node] == 1)
        scores[1, i] = spread[node, 0] + spread[node, 1]
    return scores
