"""Context rows, read from the tallies. Counts enter as ``log(1 + x)``.

A node's *parents* are its probed neighbours. Its *siblings* are the probed neighbours of its
neighbours. Only its ``LATEST`` newest edges are read, so that a hub's row costs no more than that.
"""

import math

import numpy as np

from nolt.core.kernels import helper, kernel, lean_kernel
from nolt.features import context_tallies as t
from nolt.features import squares as s
from nolt.features.messages import SIGNALS, K
from nolt.features.triangles import clustering
from nolt.state import columns as c

LATEST = 24

# fmt: off
_OWN = (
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
NAMES = _OWN + _PARENTS + _SIBLINGS + _CRAWL + _PEERS + _REGION
_AT_PARENTS, _AT_SIBLINGS, _AT_CRAWL = len(_OWN), len(_OWN + _PARENTS), len(_OWN + _PARENTS + _SIBLINGS)
_AT_PEERS, _AT_REGION, _AT_LABELS = NAMES.index(_PEERS[0]), NAMES.index(_REGION[0]), len(NAMES)
_LOGS = np.log1p(np.arange(8192)).astype(np.float32)


@helper
def _log(x: float) -> float:
    return math.log(1.0 + x)


@helper
def _log_of(count: float) -> float:
    """``_log`` of a whole number."""
    return float(_LOGS[int(count)]) if count < len(_LOGS) else _log(count)


@kernel(inline="always")
def _latest(nodes: np.ndarray, pool: np.ndarray, v: int) -> np.ndarray:
    end = nodes[v, c.START] + nodes[v, c.DEGREE]
    return pool[max(nodes[v, c.START], end - LATEST) : end]


@helper
def _put(row: np.ndarray, at: int, values: tuple[float, ...]) -> None:
    for i in range(len(values)):
        row[at + i] = values[i]


@helper
def _own(
    row: np.ndarray,
    v: int,
    nodes: np.ndarray,
    pool: np.ndarray,
    tallies: np.ndarray,
    triangles: int,
    step: int,
) -> None:
    node, own = nodes[v], tallies[v]
    degree, count, their_degree, their_probed = node[c.DEGREE], 0, 0.0, 0.0
    if node[c.PROBED_NEIGHBORS] < degree:
        for w in _latest(nodes, pool, v):
            if not nodes[w, c.PROBES]:
                count += 1
                their_degree += _log_of(nodes[w, c.DEGREE])
                their_probed += nodes[w, c.PROBED_NEIGHBORS] / nodes[w, c.DEGREE]
    values = (
        _log_of(degree), _log_of(node[c.FIRST_DEGREE]), 1.0 * (node[c.FOUND] == 0),
        clustering(triangles, degree), _log_of(triangles),
        node[c.PROBED_NEIGHBORS] / max(degree, 1), _log_of(degree - node[c.PROBED_NEIGHBORS]),
        _log_of(step - node[c.FOUND]), _log_of(step - own[t.TOUCHED]), node[c.FOUND] / (step + 1),
        _log_of(node[c.PROBES]), _log_of(own[t.NEW]), _log_of(own[t.ADDED]),
        their_degree / max(count, 1), their_probed / max(count, 1),
    )  # fmt: skip
    _put(row, 0, values)


@helper
def _parents(
    row: np.ndarray,
    around: np.ndarray,
    nodes: np.ndarray,
    tallies: np.ndarray,
    triangles: np.ndarray,
    step: int,
) -> None:
    """Degrees and ages are plain means; shares are weighted by ``1 / sqrt(degree)``."""
    count, first, last, low, high = 0, 0, 0, math.inf, 0.0
    log_degree = inverse = age = weight = fresh = singles = doubles = few = 0.0
    clustered = probed = unforeseen = lineage = fresh_high = singles_high = 0.0
    fresh_low = singles_low = 1.0
    for p in around:
        if nodes[p, c.PROBES]:
            tally, degree = tallies[p], float(nodes[p, c.DEGREE])
            first, last = first if count else p, p
            count += 1
            w, once = 1 / math.sqrt(degree), tally[t.RARE] / degree
            log_degree += _log_of(degree)
            low, high = min(low, degree), max(high, degree)
            inverse += 1 / degree
            age += step - nodes[p, c.PROBED_AT]
            weight += w
            fresh += w * tally[t.FRESH]
            fresh_low, fresh_high = min(fresh_low, tally[t.FRESH]), max(fresh_high, tally[t.FRESH])
            singles += w * once
            singles_low, singles_high = min(singles_low, once), max(singles_high, once)
            doubles += w * tally[t.RARE + 1] / degree
            few += w * tally[t.RARE + 2] / degree
            clustered += w * clustering(triangles[p], nodes[p, c.DEGREE])
            probed += w * nodes[p, c.PROBED_NEIGHBORS] / degree
            unforeseen += w * tally[t.ADDED] / degree
            lineage += w * tally[t.LINEAGE]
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
        _put(row, _AT_PARENTS, values)


@helper
def _siblings(row: np.ndarray, around: np.ndarray, nodes: np.ndarray, tallies: np.ndarray, step: int) -> None:
    """Each sibling is weighted by ``1 / degree`` of the neighbour that it is reached through."""
    count = weight = new = added = log_new = log_added = late = late_new = late_added = best = at = 0.0
    for p in around:
        tally = tallies[p]
        if tally[t.KIDS]:
            w = 1 / nodes[p, c.DEGREE]
            count += tally[t.KIDS]
            weight += w * tally[t.KIDS]
            new += w * tally[t.KID_NEW]
            added += w * tally[t.KID_ADDED]
            log_new += w * tally[t.KID_LOG_NEW]
            log_added += w * tally[t.KID_LOG_ADDED]
            late += w * tally[t.LATE]
            late_new += w * tally[t.LATE_NEW]
            late_added += w * tally[t.LATE_ADDED]
            best, at = max(best, tally[t.LATE_NEW] / tally[t.LATE]), max(at, tally[t.KID_AT])
    if count:
        values = (
            _log(10 * weight), _log_of(count), _log(new / weight), log_new / weight, log_added / weight,
            (new + weight / 4) / (added + weight / 2),
            _log(late_new / late), (late_new + late / 4) / (late_added + late / 2),
            _log(best), _log_of(step - at),
        )  # fmt: skip
        _put(row, _AT_SIBLINGS, values)


@helper
def _peers(row: np.ndarray, tally: np.ndarray) -> None:
    if tally[s.COUNT] or tally[s.PEERS]:
        peers = max(float(tally[s.PEERS]), 1.0)
        values = (
            _log_of(tally[s.COUNT]), _log(100 * tally[s.STRENGTH]), _log_of(tally[s.PEERS]),
            tally[s.PEER_LOG_NEW] / peers, tally[s.PEER_LOG_ADDED] / peers, tally[s.PEER_FRESH] / peers,
        )  # fmt: skip
        _put(row, _AT_PEERS, values)


@helper
def _region(row: np.ndarray, around: np.ndarray, messages: np.ndarray) -> None:
    """The square roots of the neighbours' mean messages."""
    out, share = row[_AT_REGION:_AT_LABELS], np.float32(1 / max(len(around), 1))
    for p in around:
        for k in range(messages.shape[1] - K):
            out[k] += messages[p, K + k]
    for k in range(messages.shape[1] - K):
        out[k] = np.sqrt(share * out[k])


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


@lean_kernel
def fill(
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
    for i, v in enumerate(which):
        row, around = rows[i], _latest(nodes, pool, v)
        _own(row, v, nodes, pool, tallies, triangles[v], step)
        _parents(row, around, nodes, tallies, triangles, step)
        _siblings(row, around, nodes, tallies, step)
        _put(row, _AT_CRAWL, shared)
        _peers(row, squares[v])
        _region(row, around, messages)


@lean_kernel
def fill_labels(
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
        for p in _latest(nodes, pool, v):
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
        _put(rows[i], _AT_LABELS, values)
