"""The paper's claims on which method finds the most nodes (experiment 2)."""

from collections.abc import Iterator
from itertools import chain

from nolt.analysis.style import style_of
from scripts.paper.claims.check import BETTER, NO_BETTER, NO_WORSE, ON_PAR, WORSE, Check, Claim, Expect
from scripts.paper.claims.contests import BOTH, EARLY, gain, steadier, totals
from scripts.paper.statistics import relative_gain
from scripts.paper.study import HEURISTICS, LEARNERS, Study

REAL = ("cora", "hepth", "enron", "caida")
MAIN_GRAPHS = ("ba", "bter", *REAL)


def _extreme(study: Study, graph: str, name: str, top: bool, expect: Expect) -> Iterator[Check]:
    """``name`` against the best (``top``) or the worst of the paper's other methods."""
    runs = {n: run for n, run in study.methods(graph).items() if n in (*LEARNERS, "knn_ucb", *HEURISTICS)}
    own = runs.pop(name, None)
    for moment in BOTH if own and runs else ():
        rival = (max if top else min)(runs, key=lambda n: totals(runs[n], moment).mean())
        value = relative_gain(totals(own, moment), totals(runs[rival], moment))  # type: ignore[arg-type]
        yield Check(f"{style_of(name).label} over {style_of(rival).label}, {moment}", value, expect)


CLAIMS = [
    Claim(
        "learnable",
        "Learning pays only with uneven degrees and high modularity: on BTER, not on ER, regular or BA.",
        "NOL-HTR over the best heuristic",
        lambda s: chain(
            gain(s, "htr", "heuristics", ["er", "regular", "ba"], NO_BETTER, BOTH),
            gain(s, "htr", "heuristics", ["bter"], BETTER, BOTH),
        ),
    ),
    Claim(
        "er",
        "On ER all methods are indistinguishable.",
        "Random against the best and the worst other method",
        lambda s: chain(
            _extreme(s, "er", "random", True, ON_PAR), _extreme(s, "er", "random", False, ON_PAR)
        ),
    ),
    Claim(
        "regular",
        "On a regular graph low degree is about optimal, and high degree is the worst.",
        "Against the best and the worst other method",
        lambda s: chain(
            _extreme(s, "regular", "low_degree", True, NO_WORSE),
            _extreme(s, "regular", "high_degree", False, WORSE),
        ),
    ),
    Claim(
        "ba_high_degree",
        "On BA, NOL-HTR is on par with high degree.",
        "NOL-HTR over high degree",
        lambda s: gain(s, "htr", "high_degree", ["ba"], ON_PAR, BOTH),
    ),
    Claim(
        "ba_nol",
        "On BA, NOL-HTR earns more than NOL.",
        "NOL-HTR over NOL",
        lambda s: gain(s, "htr", "linear", ["ba"], BETTER, BOTH),
    ),
    Claim(
        "bter",
        "On BTER, NOL and NOL-HTR beat the heuristics.",
        "Over the best heuristic, final",
        lambda s: (
            c for n in LEARNERS for c in gain(s, n, "heuristics", ["bter"], BETTER, note=style_of(n).label)
        ),
    ),
    Claim(
        "real_heuristics",
        "On every real graph NOL-HTR does as well as the best heuristic.",
        "NOL-HTR over the best heuristic, final",
        lambda s: gain(s, "htr", "heuristics", REAL, NO_WORSE),
    ),
    Claim(
        "real_nol",
        "On every real graph NOL-HTR does as well as NOL.",
        "NOL-HTR over NOL, final",
        lambda s: gain(s, "htr", "linear", REAL, NO_WORSE),
    ),
    Claim(
        "caida",
        "On Caida, high degree beats NOL.",
        "NOL over high degree",
        lambda s: gain(s, "linear", "high_degree", ["caida"], WORSE, BOTH),
    ),
    Claim(
        "steadier",
        "NOL-HTR always varies less between trials than NOL.",
        "Ratio of standard deviations, final",
        lambda s: steadier(s, "htr", "linear", MAIN_GRAPHS),
    ),
    Claim(
        "htr_early",
        "NOL-HTR leads NOL at the start of every experiment.",
        "NOL-HTR over NOL, early",
        lambda s: gain(s, "htr", "linear", MAIN_GRAPHS, BETTER, EARLY),
    ),
    Claim(
        "nol_late",
        "NOL often overtakes NOL-HTR later, as on BTER.",
        "NOL over NOL-HTR, final",
        lambda s: gain(s, "linear", "htr", MAIN_GRAPHS, BETTER),
        need=0.5,
    ),
    Claim(
        "knn_ucb",
        "KNN-UCB does not match NOL-HTR.",
        "KNN-UCB over NOL-HTR, final",
        lambda s: gain(s, "knn_ucb", "htr", MAIN_GRAPHS, WORSE),
    ),
    Claim(
        "knn_ucb_heuristics",
        "KNN-UCB often trails the heuristics.",
        "KNN-UCB over the best heuristic, final",
        lambda s: gain(s, "knn_ucb", "heuristics", MAIN_GRAPHS, WORSE),
        need=0.5,
    ),
    Claim(
        "twitter_late",
        "On Twitter, NOL ends ahead of the heuristics and of NOL-HTR.",
        "NOL's gain, final",
        lambda s: chain(
            gain(s, "linear", "heuristics", ["higgs"], BETTER, note="over the best heuristic"),
            gain(s, "linear", "htr", ["higgs"], BETTER, note="over NOL-HTR"),
        ),
    ),
    Claim(
        "twitter_early",
        "On Twitter, NOL-HTR and high degree lead NOL in the first few thousand probes.",
        "Over NOL, early",
        lambda s: (
            check
            for name in ("htr", "high_degree")
            for check in gain(s, name, "linear", ["higgs"], BETTER, EARLY, style_of(name).label)
        ),
    ),
]
