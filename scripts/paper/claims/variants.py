"""The paper's claims on random-walk samples and on node2vec (experiments 7 and 8), and the distances."""

from collections.abc import Iterator, Sequence

from nolt.analysis.style import style_of
from scripts.paper.claims.check import BETTER, NO_BETTER, NO_WORSE, ON_PAR, Check, Claim, Expect
from scripts.paper.claims.contests import EARLY, FINAL, gain, steadier
from scripts.paper.claims.methods import MAIN_GRAPHS
from scripts.paper.study import LEARNERS, Study

_WALK = {"sampler": "walk"}


def _node2vec_gain(
    study: Study,
    graphs: list[str],
    expect: Expect,
    moments: Sequence[str] = FINAL,
    kind: str = "node2vec afresh",
) -> Iterator[Check]:
    """The paper's claims are judged on training from scratch, since the warm start adds a feature."""
    for name in LEARNERS:
        yield from gain(
            study, (name, {"features": kind}), name, graphs, expect, moments, style_of(name).label
        )


CLAIMS = [
    Claim(
        "walk_heuristics",
        "From walk samples too, the learners match or beat the heuristics in almost every case.",
        "Over the best heuristic, final",
        lambda s: (
            check
            for name in LEARNERS
            for check in gain(
                s, (name, _WALK), ("heuristics", _WALK), MAIN_GRAPHS, NO_WORSE, note=style_of(name).label
            )
        ),
        need=0.8,
    ),
    Claim(
        "walk_nol",
        "NOL tends to vary less from walk samples than from node samples.",
        "Ratio of standard deviations, final",
        lambda s: steadier(s, ("linear", _WALK), "linear", MAIN_GRAPHS),
        need=0.5,
    ),
    Claim(
        "walk_htr",
        "NOL-HTR does about the same or slightly worse from walk samples.",
        "Walk over node sample, final",
        lambda s: gain(s, ("htr", _WALK), "htr", MAIN_GRAPHS, NO_BETTER),
    ),
    Claim(
        "walk_low_degree",
        "Low degree does better from walk samples.",
        "Walk over node sample, final",
        lambda s: gain(s, ("low_degree", _WALK), "low_degree", MAIN_GRAPHS, BETTER),
    ),
    Claim(
        "node2vec_no_help",
        "On BA and DBLP, node2vec features do the same or worse.",
        "node2vec afresh over the default features, final",
        lambda s: _node2vec_gain(s, ["ba", "hepth"], NO_BETTER),
    ),
    Claim(
        "node2vec_bter_early",
        "On BTER, node2vec helps at the start.",
        "node2vec afresh over the default features, early",
        lambda s: _node2vec_gain(s, ["bter"], BETTER, EARLY),
    ),
    Claim(
        "node2vec_bter",
        "On BTER, node2vec is not decisively ahead in the end.",
        "node2vec afresh over the default features, final",
        lambda s: _node2vec_gain(s, ["bter"], NO_BETTER),
    ),
    Claim(
        "node2vec_cora",
        "On Cora, both learners end ahead with node2vec, NOL-HTR decisively.",
        "node2vec afresh over the default features, final",
        lambda s: _node2vec_gain(s, ["cora"], BETTER),
    ),
    Claim(
        "node2vec_warm",
        "nolt's warm start does as well as the default features (our question, not the paper's claim).",
        "Warm node2vec over the default features, final",
        lambda s: _node2vec_gain(s, ["ba", "bter", "cora", "hepth"], NO_WORSE, kind="node2vec"),
    ),
]

DISTANCE = [
    Claim(
        "distance",
        "The printed distance finds as many nodes as Hsu and Sabato's (our question, not the paper's claim).",
        "`printed` over `minus`, final",
        lambda s: gain(s, ("htr", {"distance": "printed"}), "htr", MAIN_GRAPHS, ON_PAR),
    )
]
