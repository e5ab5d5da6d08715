"""Which candidates are scored at a step: all of them, or a shortlist of bounded length."""

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.features.base import Features, HostFeatures, best_place, best_row, rows_of
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c
from nolt.state.lists import OPEN, STATUS, Lists

# Columns of a node. Twins have the same neighbours, label and attributes, and so the same row: one
# leads and the rest wait in a chain. NEXT and HEIR hold a node + 1; HEIR leads the twins that a node found.
_ROLE, _NEXT, _HEIR, _QUEUED, _LISTED = range(5)
_ALONE, _LEADS, _WAITS = range(3)
_PENDING, _CURSOR, _ROUND, _FOUND = range(4)
_MOST_TOUCHED, _MOST_FOUND = 128, 2048  # known and new nodes scored per probe; the rest wait for the next
_PARENTS, _SIBLINGS = 4, 12  # siblings looked at after a probe: this many, through that many of its parents
_REMEMBERED, _MOST_WAITING = 1024, 4096  # lists, in a shortlist of subgraphs


class AllCandidates:
    """Any features, with one row for each candidate. All are read at each step, which takes time.

    Args:
        per_node: the lists that the features number for each node; 1 if they number nodes.

    Attributes:
        listed: the number of the candidate behind each row.
    """

    def __init__(self, features: Features, state: ObservedGraph, per_node: int = 1) -> None:
        self.features = features.features if isinstance(features, Shortlist) else features
        self.state, self.per_node, self.names = state, per_node, features.names
        self.listed = np.zeros(0, np.int32)

    def relist(self) -> np.ndarray:
        state = self.state
        self.listed = state.frontier[: state.num_open].copy()
        if self.per_node > 1 and state.lists is not None:
            self.listed = state.lists.open_lists(self.listed)
        return self.listed

    def candidates(self) -> torch.Tensor:
        return self.rows(self.relist())

    def rows(self, numbers: np.ndarray) -> torch.Tensor:
        if not len(numbers) and not getattr(self.features, "gives_graphs", False):
            return torch.zeros((0, len(self.names)), device=self.state.device)
        return rows_of(self.features, numbers)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place = best_place(scores, chance)
        return self.listed.item(place), place


class Shortlist:
    """Remembers each candidate's last score, and offers only these for scoring:

    - the nodes that the last probes touched, the best connected first, and some of their siblings;
    - the ``size`` best by remembered score;
    - the next ``size`` in a rotation through all candidates, so that no score stays old for ever.

    The choice is the best of these fresh scores. A probe so costs what it touched, on any graph.
    """

    def __init__(self, features: HostFeatures, size: int) -> None:
        self.features, self.names, self.size = features, features.names, size
        self._table, self._pending = np.zeros((0, 5), np.int32), np.zeros(0, np.int32)
        self._tree = np.full(2, -np.inf, np.float32)  # a max-tree whose second half is the scores
        self._counts, self.listed = np.zeros(4, np.int64), np.zeros(0, np.int32)
        self._make_room()
        state = features.state
        self._start(state.nodes[: state.size, c.DEGREE])

    def candidates(self) -> torch.Tensor:
        return self.features.rows(self.relist())

    def host_candidates(self) -> np.ndarray:
        return self.host_rows(self.relist())

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        return self.features.host_rows(nodes)

    def relist(self) -> np.ndarray:
        """The numbers of the candidates to score now, which ``pick`` chooses among."""
        self.listed = self._nodes_to_score()
        return self.listed

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place, _ = best_row(scores, self._ones, chance)
        _remember(self._tree, self.listed, scores)
        return self.listed.item(place), place

    def row(self, node: int) -> torch.Tensor:
        return self.features.row(node)

    def update(self, change: Change) -> None:
        self.features.update(change)
        state = self.features.state
        if state.size > len(self._table):
            self._make_room()
        _follow(
            state.nodes, state.pool, state.attributes.view(np.int32), state.size, self._table, self._pending,
            self._counts, change.node, change.new_nodes, change.new_edges,
        )  # fmt: skip

    def refresh(self, node: int) -> None:
        state = self.features.state
        self.features.refresh(node)
        _touch(state.nodes, state.pool, self._table, self._pending, self._counts, node)

    def _start(self, degrees: np.ndarray) -> None:
        """The sample's nodes without edges are twins. The rest are queued, the best connected on top."""
        twins, order = np.flatnonzero(degrees == 0), np.argsort(degrees, kind="stable")
        queued = np.concatenate([twins[:1], order[len(twins) :]])
        self._table[twins, _ROLE], self._table[twins[:1], _ROLE] = _WAITS, _LEADS
        self._table[twins[:-1], _NEXT] = twins[1:] + 1
        self._table[queued, _QUEUED], self._pending[: len(queued)] = 1, queued
        self._counts[_PENDING], self._counts[_FOUND] = len(queued), len(degrees)

    def _nodes_to_score(self) -> np.ndarray:
        state = self.features.state
        frontier = state.frontier[: state.num_open]
        return _gather(state.nodes, frontier, self._table, self._pending, self._tree, self._counts, self.size)

    def _make_room(self) -> None:
        leaves = 1 << self.features.state.size.bit_length()
        self._table, self._pending = grown(self._table, leaves), grown(self._pending, leaves)
        self._ones = np.ones(2 * leaves, np.int32)  # for best_row, since each row stands for one candidate
        scores, self._tree = self._tree[len(self._tree) // 2 :], np.full(2 * leaves, -np.inf, np.float32)
        _remember(self._tree, np.arange(len(scores), dtype=np.int32), scores)


class ListShortlist(Shortlist):
    """Offers the open lists of the shortlisted nodes. A node is remembered by the score of its best list."""

    def __init__(self, features: HostFeatures, lists: Lists, size: int) -> None:
        super().__init__(features, size)
        self.lists = lists
        self._scored_under, self._next_rescoring = self._reading(), 0

    def relist(self) -> np.ndarray:
        state = self.features.state
        # All scores are outdated when another field is taken for the length. The pause bounds the cost.
        if state.step >= self._next_rescoring and self._reading() != self._scored_under:
            self._scored_under, self._next_rescoring = self._reading(), state.step + state.step // 4
            _queue_all(state.frontier[: state.num_open], self._table, self._pending, self._counts)
        self.listed = self.lists.open_lists(self._nodes_to_score())
        return self.listed

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place, _ = best_row(scores, self._ones, chance)
        _remember_best(self._tree, self.listed // len(self.lists.sides), scores)
        return self.listed.item(place), place

    def _reading(self) -> list[int]:
        return [self.lists.page_size, *self.lists.fields.guess.tolist()]


class SubgraphShortlist:
    """Offers the lists that answers have touched, the best by their last score, and a few in rotation.

    Lists are numbered as in ``state.lists``. No step looks at more than a fixed number of them.

    Args:
        size: how many of the best are offered. The touched get four times as many places.
    """

    def __init__(self, state: ObservedGraph, size: int) -> None:
        assert state.lists is not None
        self.state, self.lists, self.size = state, state.lists, size
        self._waiting, self._best = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._scores, self._turn = np.zeros(0), 0

    def touch(self, nodes: np.ndarray) -> None:
        """Queue the open lists of these nodes. The last are offered first."""
        self._waiting = np.append(self._waiting, self._open(self._lists_of(nodes)))[-_MOST_WAITING:]

    def offer(self) -> np.ndarray:
        """The open lists to score now. There is one at least while any node is open."""
        state, split = self.state, -4 * self.size
        self._waiting, touched = self._waiting[:split], self._waiting[split:]
        self._turn += self.size
        rotating = state.frontier[(self._turn + np.arange(self.size)) % state.num_open]
        return self._open(
            np.unique(np.concatenate([touched, self._best[: self.size], self._lists_of(rotating)]))
        )

    def remember(self, offered: np.ndarray, scores: np.ndarray) -> None:
        kept = (self.lists.table[self._best, STATUS] == OPEN) & ~np.isin(self._best, offered)
        lists, scores = np.append(offered, self._best[kept]), np.append(scores, self._scores[kept])
        order = np.argsort(-scores, kind="stable")[:_REMEMBERED]
        self._best, self._scores = lists[order], scores[order]

    def _lists_of(self, nodes: np.ndarray) -> np.ndarray:
        sides = len(self.lists.sides)
        return (nodes[:, None] * sides + np.arange(sides)).ravel()

    def _open(self, lists: np.ndarray) -> np.ndarray:
        return lists[self.lists.table[lists, STATUS] == OPEN]


@helper
def _set(tree: np.ndarray, node: int, score: float) -> None:
    place = len(tree) // 2 + node
    tree[place] = score
    while place > 1:
        top = max(tree[place], tree[place ^ 1])
        place >>= 1
        if tree[place] == top:
            break
        tree[place] = top


@lean_kernel
def _remember(tree: np.ndarray, listed: np.ndarray, scores: np.ndarray) -> None:
    for i in range(len(listed)):
        _set(tree, listed[i], scores[i])


@lean_kernel
def _remember_best(tree: np.ndarray, owners: np.ndarray, scores: np.ndarray) -> None:
    """The scores of one node are next to each other."""
    best = scores[0]
    for i in range(len(owners)):
        best = max(best, scores[i]) if i and owners[i] == owners[i - 1] else scores[i]
        _set(tree, owners[i], best)


@helper
def _queue(table: np.ndarray, pending: np.ndarray, counts: np.ndarray, node: int) -> None:
    if not table[node, _QUEUED]:
        table[node, _QUEUED], pending[counts[_PENDING]] = 1, node
        counts[_PENDING] += 1


@lean_kernel
def _queue_all(frontier: np.ndarray, table: np.ndarray, pending: np.ndarray, counts: np.ndarray) -> None:
    for node in frontier:
        _queue(table, pending, counts, node)
    counts[_FOUND] += len(frontier)


@lean_kernel
def _touch(
    nodes: np.ndarray, pool: np.ndarray, table: np.ndarray, pending: np.ndarray, counts: np.ndarray, node: int
) -> None:
    """``node`` has changed and is a twin no more; if it led, the next one that still waits takes over."""
    if table[node, _ROLE] == _LEADS:
        heir = table[node, _NEXT] - 1
        while heir >= 0 and table[heir, _ROLE] != _WAITS:
            heir = table[heir, _NEXT] - 1
        if heir >= 0:
            table[heir, _ROLE] = _LEADS
            _queue(table, pending, counts, heir)
            if nodes[heir, c.DEGREE]:
                table[pool[nodes[heir, c.START]], _HEIR] = heir + 1
    table[node, _ROLE] = _ALONE
    _queue(table, pending, counts, node)


@lean_kernel
def _follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    attributes: np.ndarray,
    size: int,
    table: np.ndarray,
    pending: np.ndarray,
    counts: np.ndarray,
    u: int,
    new: int,
    added: int,
) -> None:
    around = pool[nodes[u, c.START] : nodes[u, c.START] + nodes[u, c.DEGREE]]
    before = len(around) - added
    for p in around[max(0, before - _PARENTS) : before]:
        if table[p, _HEIR]:
            _queue(table, pending, counts, table[p, _HEIR] - 1)
        for i in range(min(_SIBLINGS, nodes[p, c.DEGREE])):
            turn = (_SIBLINGS * nodes[p, c.PROBED_NEIGHBORS] + i) % nodes[p, c.DEGREE]
            _queue(table, pending, counts, pool[nodes[p, c.START] + turn])
    touched = around[before if nodes[u, c.PROBES] > 1 else 0 :]
    low, more = 1, True
    while more:  # The known ones, by the power of two in their degree. The last queued is scored first.
        more = False
        for v in touched:
            if v < size - new and nodes[v, c.DEGREE] >= low:
                if nodes[v, c.DEGREE] < 2 * low:
                    _touch(nodes, pool, table, pending, counts, v)
                else:
                    more = True
        low *= 2
    _touch(nodes, pool, table, pending, counts, u)
    for v in range(size - new, size):
        twin = v > size - new and nodes[v, c.LABEL] == nodes[v - 1, c.LABEL]
        for j in range(attributes.shape[1]):
            twin = twin and attributes[v, j] == attributes[v - 1, j]
        if twin:
            table[v, _ROLE], table[v - 1, _NEXT] = _WAITS, v + 1
        else:
            table[v, _ROLE], table[u, _HEIR] = _LEADS, v + 1
            counts[_FOUND] += 1
            _queue(table, pending, counts, v)


@kernel
def _gather(
    nodes: np.ndarray,
    frontier: np.ndarray,
    table: np.ndarray,
    pending: np.ndarray,
    tree: np.ndarray,
    counts: np.ndarray,
    size: int,
) -> np.ndarray:
    """The nodes to score now. Those listed for their old score give it up."""
    counts[_ROUND] += 1
    most, counts[_FOUND] = _MOST_TOUCHED + min(counts[_FOUND], _MOST_FOUND), 0
    listed, count, leaves = np.empty(most + 2 * size, np.int32), 0, len(tree) // 2
    for source in range(3):
        end, looks = count + (size if source else most), min(4 * size, len(frontier))
        while count < end:
            if source == 0 and counts[_PENDING]:
                counts[_PENDING] -= 1
                node = pending[counts[_PENDING]]
                table[node, _QUEUED] = 0
            elif source == 1 and tree[1] > -np.inf:
                place = 1
                while place < leaves:
                    place = 2 * place + (tree[2 * place + 1] > tree[2 * place])
                node = place - leaves
                _set(tree, node, -np.inf)
            elif source == 2 and looks:
                looks -= 1
                counts[_CURSOR] += 1
                if counts[_CURSOR] >= len(frontier):
                    counts[_CURSOR] %= len(frontier)
                node = frontier[counts[_CURSOR]]
            else:
                break
            if (
                nodes[node, c.PLACE] >= 0
                and table[node, _ROLE] != _WAITS
                and table[node, _LISTED] != counts[_ROUND]
            ):
                table[node, _LISTED], listed[count] = counts[_ROUND], node
                count += 1
    return listed[:count]
