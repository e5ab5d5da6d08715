"""Context features: a node, its probed neighbours, their other neighbours, and the crawl so far.

A node's *parents* are its probed neighbours. Its *siblings* are the probed neighbours of its neighbours. Only
its ``LATEST`` newest edges are read, so that a hub's row costs no more than that. Counts enter as
``log(1 + x)``.

The kernels index whole tables, since Numba would count references to a view at every turn of a loop.
"""

import math

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.kernels import helper, lean_kernel
from nolt.features import context_tallies as t
from nolt.features.base import HostFeatures, best_place
from nolt.features.context_tallies import SIGNALS, K, Messages, Squares
from nolt.features.row_tables import DeviceMirror
from nolt.features.shortlist import Shortlist
from nolt.features.triangles import Triangles, clustering
from nolt.state import Change, ObservedGraph
from nolt.state import columns as c

LATEST = 24

# fmt: off
_ITSELF = (
    "degree", "first_degree", "in_sample", "clustering", "triangles", "probed_neighbors", "open_neighbors",
    "age", "idle", "found_at", "answers", "last_new", "last_added",
    "open_neighbor_degree", "open_neighbor_probed",
)
_PARENTS = (
    "parent_degree", "parent_degree_min", "parent_degree_max", "parent_inverse_degree",
    "parent_fresh", "parent_fresh_min", "parent_fresh_max",
    "parent_singles", "parent_singles_min", "parent_singles_max", "parent_doubles", "parent_few",
    "parent_clustering", "parent_probed", "parent_unforeseen", "parent_lineage", "parent_age",
    "last_parent_degree", "last_parent_singles",
    "first_parent_degree", "first_parent_singles", "first_parent_new",
)
_SIBLINGS = (
    "sibling_weight", "sibling_count", "sibling_new", "sibling_log_new", "sibling_log_added", "sibling_fresh",
    "sibling_late_new", "sibling_late_fresh", "sibling_late_new_max", "sibling_idle",
)
_CRAWL = (
    "crawl_probes", "crawl_nodes_per_probe", "crawl_mean_degree", "crawl_singles", "crawl_doubles",
    "crawl_max_degree", "crawl_sample_degree", "crawl_sample_alone", "crawl_sample_share",
    "crawl_fresh", "crawl_late_fresh", "crawl_new", "crawl_late_new", "crawl_added", "crawl_late_added",
    "crawl_degree_spread", "crawl_seen_before", "crawl_degree_slope", "crawl_clustering", "crawl_sample_hits",
    "crawl_barren", "crawl_partial",
)
LABEL_NAMES = (
    "label", "target_share", "target_neighbors", "other_neighbors", "target_inverse_degree", "target_field",
    "target_listed", "target_siblings", "target_siblings_max", "target_sibling_weight",
    "crawl_targets", "crawl_late_targets", "crawl_all_targets",
)
_PEERS = ("squares", "square_strength", "peer_count", "peer_log_new", "peer_log_added", "peer_fresh")
# fmt: on
_REGION = tuple(f"{reach}_{signal}" for reach in ("two_step", "three_step", "far") for signal in SIGNALS)
NAMES = _ITSELF + _PARENTS + _SIBLINGS + _CRAWL + _PEERS + _REGION
_AT_PARENTS, _AT_SIBLINGS, _AT_CRAWL = (
    len(_ITSELF),
    len(_ITSELF + _PARENTS),
    len(_ITSELF + _PARENTS + _SIBLINGS),
)
_AT_PEERS, _AT_REGION, _AT_LABELS = NAMES.index(_PEERS[0]), NAMES.index(_REGION[0]), len(NAMES)
_LOGS = np.log1p(np.arange(8192)).astype(np.float32)


class ContextFeatures(HostFeatures):
    """The columns ``NAMES``, then three for each attribute that listings give.

    A probe updates tallies on the nodes that it touched, and a row is read from the tallies of a node
    and its neighbours, so neither costs more on a larger graph. With ``labelled`` the rows also say
    where targets have been found.
    """

    def __init__(self, state: ObservedGraph, device: torch.device, labelled: bool = False) -> None:
        super().__init__(state, device)
        self.labelled = labelled
        usual = NAMES + (LABEL_NAMES if labelled else ())
        of_attributes = (
            f"{name}_{form}" for form in ("known", "log", "log_squared") for name in state.attribute_names
        )
        self.names: tuple[str, ...] = (*usual, *of_attributes)
        self._triangles = Triangles(state)
        self._tallies = np.zeros((len(state.nodes), t.WIDTH), np.float32)
        self._crawl = np.zeros(t.CRAWL_WIDTH)
        t.start(state.nodes, state.pool, state.size, self._tallies, self._crawl)
        self._squares = Squares(state)
        self._messages = Messages(state, self._tallies, self._triangles.counts)
        self._mirror = DeviceMirror(len(self.names), device)

    def candidates(self) -> torch.Tensor:
        return self._mirror.sync(self.host_rows(self.state.frontier[: self.state.num_open]))

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place = best_place(scores, chance)
        return self.state.frontier.item(place), place

    def update(self, change: Change) -> None:
        state = self.state
        self._triangles.update(change)
        self._tallies = grown(self._tallies, state.size)
        t.follow(
            state.nodes, state.pool, self._triangles.counts, self._tallies, self._crawl, state.step, *change
        )
        self._squares.update(change)
        self._messages.update(change, self._tallies, self._triangles.counts)

    def shortlisted(self, size: int) -> Shortlist:
        """These features, offering a bounded list of candidates where ``candidates`` offers all."""
        return Shortlist(self, size)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        state, rows = self.state, np.zeros((len(nodes), len(self.names)), np.float32)
        tables = state.nodes, state.pool, self._tallies, self._crawl
        shapes = self._triangles.counts, self._squares.table, self._messages.table
        _fill(rows, nodes, *tables, *shapes, state.step, state.size, state.counts[c.EDGES])
        if self.labelled:
            _fill_labels(rows, nodes, *tables)
        if state.attribute_names:
            counts = state.attributes[nodes]
            centred = np.nan_to_num(np.log1p(np.maximum(counts, 0)) - 3)
            rows[:, -3 * counts.shape[1] :] = np.hstack([~np.isnan(counts), centred, centred**2 / 4])
        return rows


@helper
def _log(x: float) -> float:
    return math.log(1.0 + x)


@helper
def _log_of(count: float) -> float:
    """``_log`` of a whole number."""
    return float(_LOGS[int(count)]) if count < len(_LOGS) else _log(count)


@helper
def _latest(nodes: np.ndarray, v: int) -> range:
    """The places in the pool of the newest neighbours of ``v``."""
    end = nodes[v, c.START] + nodes[v, c.DEGREE]
    return range(max(nodes[v, c.START], end - LATEST), end)


@helper
def _put(rows: np.ndarray, i: int, at: int, values: tuple[float, ...]) -> None:
    for k in range(len(values)):
        rows[i, at + k] = values[k]


@helper
def _itself(
    rows: np.ndarray,
    i: int,
    v: int,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: int,
    step: int,
) -> None:
    degree, count, their_degree, their_probed = nodes[v, c.DEGREE], 0, 0.0, 0.0
    if nodes[v, c.PROBED_NEIGHBORS] < degree:
        for place in _latest(nodes, v):
            w = pool[place]
            if not nodes[w, c.PROBES]:
                count += 1
                their_degree += _log_of(nodes[w, c.DEGREE])
                their_probed += nodes[w, c.PROBED_NEIGHBORS] / nodes[w, c.DEGREE]
    values = (
        _log_of(degree), _log_of(nodes[v, c.FIRST_DEGREE]), 1.0 * (nodes[v, c.FOUND] == 0),
        clustering(triangles, degree), _log_of(triangles),
        nodes[v, c.PROBED_NEIGHBORS] / max(degree, 1), _log_of(degree - nodes[v, c.PROBED_NEIGHBORS]),
        _log_of(step - nodes[v, c.FOUND]), _log_of(step - tallies[v, t.TOUCHED]),
        nodes[v, c.FOUND] / (step + 1),
        _log_of(nodes[v, c.PROBES]), _log_of(tallies[v, t.NEW]), _log_of(tallies[v, t.ADDED]),
        their_degree / max(count, 1), their_probed / max(count, 1),
    )  # fmt: skip
    _put(rows, i, 0, values)


@helper
def _parents(
    rows: np.ndarray,
    i: int,
    v: int,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: np.ndarray,
    step: int,
) -> None:
    """Degrees and ages are plain means; shares are weighted by ``1 / sqrt(degree)``."""
    count, first, last, low, high = 0, 0, 0, math.inf, 0.0
    log_degree = inverse = age = weight = fresh = singles = doubles = few = 0.0
    clustered = probed = unforeseen = lineage = fresh_high = singles_high = 0.0
    fresh_low = singles_low = 1.0
    for place in _latest(nodes, v):
        p = pool[place]
        if nodes[p, c.PROBES]:
            degree = float(nodes[p, c.DEGREE])
            first, last = first if count else p, p
            count += 1
            w, once = 1 / math.sqrt(degree), tallies[p, t.RARE] / degree
            log_degree += _log_of(degree)
            low, high = min(low, degree), max(high, degree)
            inverse += 1 / degree
            age += step - nodes[p, c.PROBED_AT]
            weight += w
            fresh += w * tallies[p, t.FRESH]
            fresh_low, fresh_high = min(fresh_low, tallies[p, t.FRESH]), max(fresh_high, tallies[p, t.FRESH])
            singles += w * once
            singles_low, singles_high = min(singles_low, once), max(singles_high, once)
            doubles += w * tallies[p, t.RARE + 1] / degree
            few += w * tallies[p, t.RARE + 2] / degree
            clustered += w * clustering(triangles[p], nodes[p, c.DEGREE])
            probed += w * nodes[p, c.PROBED_NEIGHBORS] / degree
            unforeseen += w * tallies[p, t.ADDED] / degree
            lineage += w * tallies[p, t.LINEAGE]
    if count:
        values = (
            log_degree / count, _log_of(low), _log_of(high), _log(10 * inverse),
            fresh / weight, fresh_low, fresh_high,
            singles / weight, singles_low, singles_high, doubles / weight, few / weight,
            clustered / weight, probed / weight, unforeseen / weight, lineage / weight, _log(age / count),
            _log_of(nodes[last, c.DEGREE]), tallies[last, t.RARE] / nodes[last, c.DEGREE],
            _log_of(nodes[first, c.DEGREE]), tallies[first, t.RARE] / nodes[first, c.DEGREE],
            _log_of(tallies[first, t.NEW]),
        )  # fmt: skip
        _put(rows, i, _AT_PARENTS, values)


@helper
def _siblings(
    rows: np.ndarray, i: int, v: int, nodes: np.ndarray, pool: np.ndarray, tallies: np.ndarray, step: int
) -> None:
    """Each sibling is weighted by ``1 / degree`` of the neighbour that it is reached through."""
    count = weight = new = added = log_new = log_added = late = late_new = late_added = best = at = 0.0
    for place in _latest(nodes, v):
        p = pool[place]
        if tallies[p, t.KIDS]:
            w = 1 / nodes[p, c.DEGREE]
            count += tallies[p, t.KIDS]
            weight += w * tallies[p, t.KIDS]
            new += w * tallies[p, t.KID_NEW]
            added += w * tallies[p, t.KID_ADDED]
            log_new += w * tallies[p, t.KID_LOG_NEW]
            log_added += w * tallies[p, t.KID_LOG_ADDED]
            late += w * tallies[p, t.LATE]
            late_new += w * tallies[p, t.LATE_NEW]
            late_added += w * tallies[p, t.LATE_ADDED]
            best, at = max(best, tallies[p, t.LATE_NEW] / tallies[p, t.LATE]), max(at, tallies[p, t.KID_AT])
    if count:
        values = (
            _log(10 * weight), _log_of(count), _log(new / weight), log_new / weight, log_added / weight,
            (new + weight / 4) / (added + weight / 2),
            _log(late_new / late), (late_new + late / 4) / (late_added + late / 2),
            _log(best), _log_of(step - at),
        )  # fmt: skip
        _put(rows, i, _AT_SIBLINGS, values)


@helper
def _peers(rows: np.ndarray, i: int, v: int, squares: np.ndarray) -> None:
    if squares[v, t.COUNT] or squares[v, t.PEERS]:
        peers = max(float(squares[v, t.PEERS]), 1.0)
        values = (
            _log_of(squares[v, t.COUNT]), _log(100 * squares[v, t.STRENGTH]), _log_of(squares[v, t.PEERS]),
            squares[v, t.PEER_LOG_NEW] / peers, squares[v, t.PEER_LOG_ADDED] / peers,
            squares[v, t.PEER_FRESH] / peers,
        )  # fmt: skip
        _put(rows, i, _AT_PEERS, values)


@helper
def _region(
    rows: np.ndarray, i: int, v: int, nodes: np.ndarray, pool: np.ndarray, messages: np.ndarray
) -> None:
    """The square roots of the neighbours' mean messages."""
    width = np.uint64(messages.shape[1] - K)  # Unsigned indices need no check, so these loops use vectors.
    into, source = np.uint64(_AT_REGION), np.uint64(K)
    for place in _latest(nodes, v):
        p = pool[place]
        for k in range(width):
            rows[i, into + k] += messages[p, source + k]
    share = np.float32(1 / max(min(nodes[v, c.DEGREE], LATEST), 1))
    for k in range(width):
        rows[i, into + k] = np.sqrt(share * rows[i, into + k])


@helper
def _whole_crawl(crawl: np.ndarray, size: int, edges: int) -> tuple[float, ...]:
    slow, quick, sampled = crawl[t.SLOW : t.QUICK], crawl[t.QUICK :], max(crawl[t.SAMPLE_SIZE], 1)
    variance = slow[t.M_BEFORE_SQ] - slow[t.M_BEFORE] ** 2
    covariance = slow[t.M_BEFORE_ADDED] - slow[t.M_BEFORE] * slow[t.M_LOG_ADDED]
    return (
        _log(crawl[t.ANSWERS]), _log(size / (crawl[t.ANSWERS] + 1)), _log(2 * edges / size),
        crawl[t.SINGLES] / size, crawl[t.DOUBLES] / size, _log(crawl[t.MAX_DEGREE]),
        _log(2 * crawl[t.SAMPLE_EDGES] / sampled), crawl[t.SAMPLE_ALONE] / sampled, sampled / size,
        math.log((slow[t.M_NEW] + 0.05) / (slow[t.M_ADDED] + 0.1)),
        math.log((quick[t.M_NEW] + 0.05) / (quick[t.M_ADDED] + 0.1)),
        slow[t.M_LOG_NEW], quick[t.M_LOG_NEW], slow[t.M_LOG_ADDED], quick[t.M_LOG_ADDED],
        math.sqrt(max(slow[t.M_DEGREE_SQ] - slow[t.M_DEGREE] ** 2, 0) + 1e-4), slow[t.M_BEFORE],
        covariance / (variance + 0.05), slow[t.M_CLUSTERING], slow[t.M_IN_SAMPLE] / (slow[t.M_ADDED] + 0.1),
        slow[t.M_BARREN], slow[t.M_PARTIAL],
    )  # fmt: skip


@helper
def _load_ahead(
    v: int,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    squares: np.ndarray,
    messages: np.ndarray,
) -> float:
    """A sum of no meaning. It reads what a row will need, in a loop so light that cache misses overlap."""
    total = tallies[v, 0] + squares[v, 0]
    for place in _latest(nodes, v):
        p = pool[place]
        total += nodes[p, c.DEGREE] + tallies[p, 0] + tallies[p, t.LATE_ADDED]
        total += messages[p, K] + messages[p, 3 * K]
    return total


@lean_kernel
def _fill(
    rows: np.ndarray,
    which: np.ndarray,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    crawl: np.ndarray,
    triangles: np.ndarray,
    squares: np.ndarray,
    messages: np.ndarray,
    step: int,
    size: int,
    edges: int,
) -> None:
    """Write the ``NAMES`` columns of the zeroed ``rows``, one row for each node in ``which``."""
    shared = _whole_crawl(crawl, max(size, 1), edges)
    for i in range(len(which)):
        rows[i, 0] = _load_ahead(which[i], nodes, pool, tallies, squares, messages)
    for i in range(len(which)):
        v = which[i]
        _itself(rows, i, v, nodes, pool, tallies, triangles[v], step)
        _parents(rows, i, v, nodes, pool, tallies, triangles, step)
        _siblings(rows, i, v, nodes, pool, tallies, step)
        _put(rows, i, _AT_CRAWL, shared)
        _peers(rows, i, v, squares)
        _region(rows, i, v, nodes, pool, messages)


@lean_kernel
def _fill_labels(
    rows: np.ndarray,
    which: np.ndarray,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    crawl: np.ndarray,
) -> None:
    """Write the ``LABEL_NAMES`` columns."""
    for i, v in enumerate(which):
        parents, inverse, field, listed, hits, tries, best = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for place in _latest(nodes, v):
            p = pool[place]
            degree = nodes[p, c.DEGREE]
            hits += nodes[p, c.TARGET_NEIGHBORS] / degree
            tries += nodes[p, c.PROBED_NEIGHBORS] / degree
            best = max(best, nodes[p, c.TARGET_NEIGHBORS] / (nodes[p, c.PROBED_NEIGHBORS] + 1))
            if nodes[p, c.PROBES]:
                parents += 1
                inverse += (nodes[p, c.LABEL] == 1) / degree
                field += tallies[p, t.FIELD]
                listed += tallies[p, t.LISTED]
        label, targets, probed = nodes[v, c.LABEL], nodes[v, c.TARGET_NEIGHBORS], nodes[v, c.PROBED_NEIGHBORS]
        values = (
            0.0 if label < 0 else 2.0 * label - 1, targets / max(probed, 1),
            _log_of(targets), _log_of(probed - targets),
            _log(10 * inverse), field / max(parents, 1), listed / max(parents, 1),
            hits / (tries + 0.01), best, _log(10 * tries),
            math.log(crawl[t.SLOW + t.M_TARGETS] + 0.02), math.log(crawl[t.QUICK + t.M_TARGETS] + 0.02),
            _log(crawl[t.TARGETS]),
        )  # fmt: skip
        _put(rows, i, _AT_LABELS, values)
