"""The paper's claims on NOL-HTR's prediction error and weights (experiments 3 and 4)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scripts.paper.claims.check import BETTER, POSITIVE, WORSE, Check, Claim, Expect
from scripts.paper.learning import by_fraction, errors, typical_weights
from scripts.paper.statistics import relative_gain, student_interval
from scripts.paper.study import Study, short_label

_SMALL = 0.25  # a weight is "around 0" below this share of the largest
_Weights = dict[str, np.ndarray]


def _error_by_sample(study: Study) -> Iterator[Check]:
    for graph in ("ba", "bter"):
        if runs := list(by_fraction(study, graph).values()):
            yield Check(
                short_label(graph), relative_gain(errors(runs[0]).sum(1), errors(runs[-1]).sum(1)), BETTER
            )


def _error_settles(study: Study) -> Iterator[Check]:
    for graph in ("ba", "bter"):
        runs = by_fraction(study, graph)
        for fraction in (min(runs), max(runs)) if runs else ():
            first, second = np.array_split(errors(runs[fraction]), 2, axis=1)
            yield Check(
                f"{short_label(graph)} {fraction * 100:g}%", relative_gain(second.sum(1), first.sum(1)), WORSE
            )


def _weights(
    study: Study, graphs: Sequence[str], measure: Callable[[_Weights], np.ndarray], expect: Expect
) -> Iterator[Check]:
    """``measure`` of each trial's median weights, which are scaled so that the largest has size 1."""
    for graph in graphs:
        if (run := study.get(graph, "htr")) and (found := typical_weights(run)) and "lost_reward" in found[0]:
            values = found[2][:, 0]
            values = values / np.abs(values).max(axis=1, keepdims=True).clip(min=1e-30)
            value = student_interval(measure(dict(zip(found[0], values.T, strict=True))))
            yield Check(short_label(graph), value, expect, "+.2f")


def _lead(name: str) -> Callable[[_Weights], np.ndarray]:
    return lambda weights: (
        weights[name] - np.max([w for other, w in weights.items() if other != name], axis=0)
    )


CLAIMS = [
    Claim(
        "error_sample",
        "Smaller first samples give larger prediction error.",
        "Summed absolute error, smallest over largest sample",
        _error_by_sample,
    ),
    Claim(
        "error_settles",
        "The summed error levels off, whatever the sample's size.",
        "Absolute error, second over first half of the budget",
        _error_settles,
    ),
    Claim(
        "weights_degree",
        "Degree has the largest weight on most graphs (all but Caida and Enron).",
        "Its lead over the next feature",
        lambda s: _weights(s, ["ba", "bter", "cora", "hepth"], _lead("degree"), POSITIVE),
    ),
    Claim(
        "weights_zero",
        "On Caida and Enron the weight of degree is centred on 0.",
        f"Weight of degree; around 0 is within {_SMALL}",
        lambda s: _weights(s, ["caida", "enron"], lambda w: w["degree"], Expect(-_SMALL, _SMALL)),
    ),
    Claim(
        "weights_negative",
        "No feature has a steadily large negative weight.",
        f"The lowest weight; large is below -{_SMALL}",
        lambda s: _weights(
            s,
            ["ba", "bter", "cora", "hepth", "enron", "caida"],
            lambda w: np.min([*w.values()], axis=0),
            Expect(-_SMALL),
        ),
    ),
    Claim(
        "weights_ba",
        "On BA, lost reward has the largest weight (the appendix, at odds with the main text).",
        "Its lead over the next feature",
        lambda s: _weights(s, ["ba"], _lead("lost_reward"), POSITIVE),
    ),
    Claim(
        "weights_bter",
        "On BTER, component size has the largest weight (likewise).",
        "Its lead over the next feature",
        lambda s: _weights(s, ["bter"], _lead("component_size"), POSITIVE),
    ),
]
