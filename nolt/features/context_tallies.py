"""What each probe adds to the running tallies behind the context features."""

import math

import numpy as np

from nolt.core.kernels import helper, lean_kernel
from nolt.features.triangles import clustering
from nolt.state import columns as c

# A node's own last answer, and the step at which it last gained an edge.
NEW, ADDED, FRESH, LINEAGE, TOUCHED = range(5)
# Its neighbours whose observed degree is 1, 2, and 3 to 5. As in Good-Turing estimation, many
# seen only once mean that many more are still unseen.
RARE = 5
# The answers of its neighbours that were probed while the edge was known: plain sums, then sums in
# which each later answer discounts the earlier ones by KEEP.
KIDS, KID_NEW, KID_ADDED, KID_LOG_NEW, KID_LOG_ADDED, KID_AT, LATE, LATE_NEW, LATE_ADDED = range(8, 17)
# The share of targets in its last answer's list, and its label averaged with its neighbours' FIELD.
LISTED, FIELD = 17, 18
WIDTH = 20
KEEP = 0.7

# The crawl as a whole: totals, then MEANS running means that forget slowly, then the same quickly.
SINGLES, DOUBLES, MAX_DEGREE, SAMPLE_SIZE, SAMPLE_EDGES, SAMPLE_ALONE, ANSWERS, TARGETS = range(8)
(
    M_NEW, M_ADDED, M_LOG_NEW, M_LOG_ADDED, M_DEGREE, M_DEGREE_SQ, M_BEFORE, M_BEFORE_SQ, M_BEFORE_ADDED,
    M_CLUSTERING, M_IN_SAMPLE, M_BARREN, M_PARTIAL, M_TARGETS,
) = range(14)  # fmt: skip
MEANS, SLOW, QUICK = 14, 8, 22
CRAWL_WIDTH = 36
SLOW_MEMORY, QUICK_MEMORY = 200, 20


@helper
def _band(degree: int) -> int:
    """Which of the RARE columns counts a neighbour of this degree; -1 for none."""
    return -1 if degree > 5 else min(degree, 3) - 1


@helper
def _tally_degree(tallies: np.ndarray, crawl: np.ndarray, around: np.ndarray, degree: int, sign: int) -> None:
    """Count a node of this degree in, or out, at the neighbours ``around`` and in the totals."""
    band = _band(degree)
    if band >= 0:
        for w in around:
            tallies[w, RARE + band] += sign
        if band < 2:
            crawl[SINGLES + band] += sign
    crawl[MAX_DEGREE] = max(crawl[MAX_DEGREE], degree)


@lean_kernel
def start(nodes: np.ndarray, pool: np.ndarray, size: int, tallies: np.ndarray, crawl: np.ndarray) -> None:
    for v in range(size):
        degree = nodes[v, c.DEGREE]
        _tally_degree(tallies, crawl, pool[nodes[v, c.START] : nodes[v, c.START] + degree], degree, 1)
        crawl[SAMPLE_SIZE] += 1
        crawl[SAMPLE_EDGES] += degree / 2
        crawl[SAMPLE_ALONE] += degree == 0


@lean_kernel
def follow(
    nodes: np.ndarray,
    pool: np.ndarray,
    triangles: np.ndarray,
    tallies: np.ndarray,
    crawl: np.ndarray,
    step: int,
    u: int,
    new: int,
    added: int,
    targets: int,
) -> None:
    """Count the answer for ``u``, which brought ``new`` nodes, ``added`` edges and ``targets`` targets."""
    degree = nodes[u, c.DEGREE]
    before = degree - added
    around = pool[nodes[u, c.START] : nodes[u, c.START] + degree]
    _tally_degree(tallies, crawl, around[:before], before, -1)
    _tally_degree(tallies, crawl, around, degree, 1)
    in_sample = listed = 0
    for v in around[before:]:
        theirs = pool[nodes[v, c.START] : nodes[v, c.START] + nodes[v, c.DEGREE]]
        _tally_degree(tallies, crawl, theirs[:-1], len(theirs) - 1, -1)
        _tally_degree(tallies, crawl, theirs, len(theirs), 1)
        tallies[v, TOUCHED] = step
        in_sample += nodes[v, c.FOUND] == 0
        listed += nodes[v, c.LABEL] == 1

    log_new, log_added, log_before = math.log1p(new), math.log1p(added), math.log1p(before)
    parents, lineage, field = 0, 0.0, 0.0
    for p in around[:before]:
        t = tallies[p]
        t[KIDS] += 1
        t[KID_NEW] += new
        t[KID_ADDED] += added
        t[KID_LOG_NEW] += log_new
        t[KID_LOG_ADDED] += log_added
        t[KID_AT] = step
        t[LATE] = KEEP * t[LATE] + 1
        t[LATE_NEW] = KEEP * t[LATE_NEW] + new
        t[LATE_ADDED] = KEEP * t[LATE_ADDED] + added
        if nodes[p, c.PROBES]:
            parents += 1
            lineage += t[LINEAGE]
            field += t[FIELD]
    own, fresh, label = tallies[u], (new + 0.5) / (added + 1), 1.0 if nodes[u, c.LABEL] == 1 else 0.0
    own[NEW], own[ADDED], own[FRESH], own[TOUCHED], own[LISTED] = (
        new,
        added,
        fresh,
        step,
        listed / (added + 1),
    )
    own[LINEAGE] = (fresh + lineage / parents) / 2 if parents else fresh
    own[FIELD] = (label + field / parents) / 2 if parents else label

    crawl[ANSWERS] += 1
    crawl[TARGETS] += targets
    log_degree = math.log1p(degree)
    values = (
        float(new), float(added), log_new, log_added, log_degree, log_degree**2, log_before, log_before**2,
        log_before * log_added, clustering(triangles[u], degree), float(in_sample), 1.0 * (added == 0),
        1.0 * (nodes[u, c.PLACE] >= 0), float(targets),
    )  # fmt: skip
    for i in range(MEANS):
        crawl[SLOW + i] += (values[i] - crawl[SLOW + i]) / min(crawl[ANSWERS], SLOW_MEMORY)
        crawl[QUICK + i] += (values[i] - crawl[QUICK + i]) / min(crawl[ANSWERS], QUICK_MEMORY)
