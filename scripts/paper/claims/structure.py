"""The paper's claims on its graphs, and on where NOL-HTR gains (experiments 1, 5 and 6)."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from scripts.paper.claims.check import (
    MARGIN,
    NEGATIVE,
    NO_BETTER,
    NO_WORSE,
    ON_PAR,
    POSITIVE,
    Check,
    Claim,
    Expect,
    exact,
)
from scripts.paper.data import described
from scripts.paper.lfr import gains
from scripts.paper.search import epsilon_slopes, searches
from scripts.paper.statistics import regression, relative_gain, student_interval
from scripts.paper.study import Job, Study, short_label

_MODULAR = 0.6
#: Table 1 of the paper, for the graphs that are public.
_PUBLISHED = {
    "caida": {"nodes": 26_500, "edges": 53_400, "triangles": 36_000, "modularity": 0.67},
    "cora": {"nodes": 23_000, "edges": 89_000, "triangles": 78_000, "modularity": 0.79},
    "enron": {"nodes": 36_700, "edges": 184_000, "triangles": 72_000, "modularity": 0.62},
}


def _table(study: Study) -> Iterator[Check]:
    for graph, facts in described(study).items():
        if graph in _PUBLISHED:
            gaps = {key: facts[key] / value - 1 for key, value in _PUBLISHED[graph].items()}
            widest = max(gaps, key=lambda key: abs(gaps[key]))
            for key in (key for key in gaps if key == widest or abs(gaps[key]) >= MARGIN):
                yield Check(f"{short_label(graph)} {key}", exact(gaps[key]), ON_PAR)


def _map(study: Study, baseline: str, modular: bool | None, expect: Expect) -> Iterator[Check]:
    rows = [row for row in gains(study, study.lfr_graphs) if modular in (None, row["modularity"] > _MODULAR)]
    if values := [row[f"gain_over_{baseline}"] for row in rows]:
        yield Check(f"mean of {len(values)} graphs", student_interval(values), expect)
        yield Check("least", exact(min(values), len(values)), expect)
        yield Check("greatest", exact(max(values), len(values)), expect)


def _trends(study: Study) -> Iterator[Check]:
    rows = gains(study, study.lfr_graphs)
    modular = [row for row in rows if row["modularity"] > _MODULAR]
    for where, some, baseline, place, expect in (
        ("over high degree, on modularity", rows, "high_degree", 0, POSITIVE),
        ("over high degree, on gamma, modular graphs", modular, "high_degree", 1, POSITIVE),
        ("over random, on gamma", rows, "random", 1, NEGATIVE),
    ):
        inputs = np.reshape([[row["modularity"], row["gamma"]] for row in some], (-1, 2))
        yield Check(
            where, regression(inputs, [row[f"gain_over_{baseline}"] for row in some])[place], expect, "+.0%"
        )


def _no_winner(study: Study) -> Iterator[Check]:
    found = searches(study)
    if len(found) > 2:
        job, wins = Counter(job for search in found.values() for job in search.winners).most_common(1)[0]
        where = f"k={job.k}, epsilon={job.epsilon:g}, of {len(found)} graphs"
        yield Check(where, exact(wins / len(found), len(found)), Expect(high=0.5), ".0%")


def _best_over_default(study: Study) -> Iterator[Check]:
    found = [
        search for search in searches(study).values() if Job("htr") in search.jobs and len(search.held_out)
    ]
    if values := [relative_gain(s.held_out, s.totals[s.jobs.index(Job("htr"))]).mean for s in found]:
        yield Check(f"mean of {len(values)} graphs", student_interval(values), NO_BETTER)


CLAIMS = [
    Claim("data", "The table of real graphs.", "Ours over the paper's: each graph's widest gap", _table),
    Claim(
        "private_data",
        "The figures for the paper's own DBLP and Twitter graphs.",
        "Neither graph is public",
        lambda s: (),
    ),
    Claim(
        "lfr_modular",
        f"Above modularity {_MODULAR}, NOL-HTR always gains over high degree.",
        "NOL-HTR over high degree on LFR graphs",
        lambda s: _map(s, "high_degree", True, POSITIVE),
    ),
    Claim(
        "lfr_modular_size",
        "Those gains run from 15% to about 130%.",
        "NOL-HTR over high degree on LFR graphs",
        lambda s: _map(s, "high_degree", True, Expect(0.15, 1.3)),
    ),
    Claim(
        "lfr_mixed",
        "At lower modularity it loses less than 3% to high degree.",
        "NOL-HTR over high degree on LFR graphs",
        lambda s: _map(s, "high_degree", False, NO_WORSE),
    ),
    Claim(
        "lfr_random",
        "It always gains over random, by 5% to 93%.",
        "NOL-HTR over random on LFR graphs",
        lambda s: _map(s, "random", None, Expect(0.05, 0.93)),
    ),
    Claim(
        "lfr_trends",
        "Gain over high degree grows with modularity and even degrees; gain over random, with uneven ones.",
        "Regression slopes of the gain, per unit",
        _trends,
    ),
    Claim(
        "search_no_winner",
        "No setting of k and epsilon is best across graphs.",
        "Share of graphs won by the most frequent winner",
        _no_winner,
    ),
    Claim(
        "search_default",
        "k = ln t with epsilon 0.3, decayed, does reasonably well across graphs.",
        "Best setting (held out) over that default",
        _best_over_default,
    ),
    Claim(
        "search_epsilon",
        "The best epsilon rises with clustering (slope 2.33), modularity and degree exponent.",
        "Regression slopes",
        lambda s: (
            Check(n.replace("_", " "), slope, POSITIVE, "+.2f") for n, slope in epsilon_slopes(s).items()
        ),
    ),
]
