"""Rewrite the leaderboards in the README and the manual, and the README's figure, from the shipped baselines.

python -m scripts.measure.leaderboard
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import nolt
from nolt.analysis.comparison import Comparison
from nolt.analysis.intervals import Interval
from nolt.benchmark import suite
from nolt.runs.tables import Row

ROOT = Path(__file__).parents[2]
_IN_README = {
    "scout": "nolt's default",
    "gnn (checkpoint=pretrained)": "a graph network, trained by `nolt train`",
    "gnn": "the same, untrained",
    "htr": "the paper's NOL-HTR",
    "linear": "the paper's NOL",
    "high_degree": "the node with the most known edges",
    "fill": "the list whose next page looks freshest",
    "target_share": "the node with the largest share of targets around it",
    "random": "a random node",
}


def _table(
    comparisons: Mapping[str, Comparison], learners: Iterable[str], cell: Callable[[Row], str]
) -> list[str]:
    rows = [{row["learner"]: row for row in comparison.overall} for comparison in comparisons.values()]
    lines = [["learner", *comparisons], ["---"] * (len(comparisons) + 1)]
    lines += [
        [f"`{name}`", *(cell(by[name]) + " †" * by[name]["seen"] if name in by else "" for by in rows)]
        for name in learners
    ]
    return [f"| {' | '.join(line)} |" for line in lines]


def _to_match(row: Row) -> str:
    return f"{row['budget_to_match']:.0%}" if math.isfinite(row["budget_to_match"]) else "more"


def _rewrite(page: str, mark: str, lines: list[str]) -> None:
    marked, path = re.compile(rf"(<!-- {mark} -->\n).*?(<!-- /{mark} -->)", re.DOTALL), ROOT / page
    path.write_text(marked.sub(lambda found: found[1] + "\n".join(lines) + "\n" + found[2], path.read_text()))


def main() -> None:
    suites = map(suite, ("nodes", "requests", "topics", "reviews"))
    every = {f"`{each.name}` v{each.version}": nolt.compare(each) for each in suites}
    learners = dict.fromkeys(name for comparison in every.values() for name in comparison.rivals())
    _rewrite(
        "docs/benchmark.md",
        "scores",
        _table(every, learners, lambda row: f"{Interval.in_row(row, 'score'):.3f}"),
    )
    leaders = dict.fromkeys(name for comparison in every.values() for name in comparison.rivals()[:3])
    _rewrite(
        "docs/benchmark.md", "match", _table(every, [name for name in leaders if name != "htr"], _to_match)
    )
    # The suite reviews has no tasks that scout was not tuned on.
    untouched = dict(list(every.items())[:3])
    lines = _table(untouched, _IN_README, lambda row: f"{row['score']:.3f}")
    notes = ["what it is", "---", *_IN_README.values()]
    _rewrite("README.md", "scores", [f"{line} {note} |" for line, note in zip(lines, notes, strict=True)])
    shown = ["scout", "gnn (checkpoint=pretrained)", "htr", "high_degree", "random", "clairvoyant"]
    next(iter(every.values())).plot(ROOT / "docs/figures/benchmark.png", shown)


if __name__ == "__main__":
    main()
