"""Sort runs into comparisons, so that only like is set against like."""

import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nolt.analysis.page.entry import Entry
from nolt.analysis.settings import METHOD, TASK, differences, key_of
from nolt.analysis.style import DASHES, PALETTE, Style, graph_label, graph_order, method_order, style_of
from nolt.runs.reader import Run

_TASK_BUT_SEED = [group for group in TASK if group != "seed"]


class Comparison(NamedTuple):
    """``entries`` are best first, with yardsticks last."""

    title: str
    entries: list[Entry]
    warnings: list[str]
    baseline: str | None = None

    @property
    def run(self) -> Run:
        return self.entries[0].run

    @property
    def rivals(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.is_yardstick]

    @property
    def probes(self) -> int:
        return max(entry.probes for entry in self.entries)


def comparisons(runs: Sequence[Run]) -> list[Comparison]:
    """Runs on one task are rivals, and seeds that all of them share are pooled. Crawls stand alone."""
    tasks: dict[str, list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: graph_order(run.graph)):
        alone = run.is_crawl or not run.complete or not len(run.trials)
        content = (run.summary["graph"], run.summary.get("input_sha256"))
        tasks[str(run.path) if alone else f"{content} {key_of(run, _TASK_BUT_SEED)}"].append(run)
    groups = [group for task in tasks.values() for group in _by_seeds(task)]
    firsts = [group[0][0] for group in groups]
    titles = _labels(
        [_name(run) for run in firsts], firsts, ["graph"], ["sampler", "reward", "oracle", "unit", "budget"]
    )
    titles = _disambiguate(titles, [f"seed={','.join(map(_seed, group[0]))}" for group in groups])
    titles = _disambiguate(titles, ["/".join(run.path.resolve().parts[-2:]) for run in firsts])
    result = [_compare(title, group) for title, group in zip(titles, groups, strict=True)]
    return sorted(result, key=lambda comparison: not comparison.run.complete)


def _disambiguate(titles: list[str], details: list[str]) -> list[str]:
    """Add the detail to each title that several comparisons with different details share."""
    uses = Counter(title for title, _ in set(zip(titles, details, strict=True)))
    return [
        f"{title}, {detail}" if uses[title] > 1 else title
        for title, detail in zip(titles, details, strict=True)
    ]


def _name(run: Run) -> str:
    if run.is_review:
        return "Review"
    if run.is_crawl:
        return f"Crawl of {run.graph}"
    return graph_label(run.graph) + ("" if run.complete else f", unfinished {run.learner}")


def _by_seeds(runs: list[Run]) -> list[list[list[Run]]]:
    """The runs as ``[comparison][strategy][seed]``. Seeds with the same strategies form one comparison."""
    table: dict[str, dict[str, Run]] = defaultdict(dict)
    for run in sorted(runs, key=lambda run: len(run.trials)):  # Of repeats, the one with most trials stays.
        table[_seed(run)][f"{run.learner} {key_of(run, METHOD)}"] = run
    met: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for seed in sorted(table, key=lambda seed: (len(seed), seed)):
        met[tuple(sorted(table[seed]))].append(seed)
    return [[[table[seed][key] for seed in seeds] for key in keys] for keys, seeds in met.items()]


def _compare(title: str, group: list[list[Run]]) -> Comparison:
    group = sorted(group, key=lambda runs: method_order(runs[0].learner))
    shared = [
        functools.reduce(np.intersect1d, [run.trials for run in runs]) for runs in zip(*group, strict=True)
    ]
    learners = [runs[0].learner for runs in group]
    labels = _labels([style_of(name).label for name in learners], [runs[0] for runs in group], METHOD)
    entries, variants = [], len(set(learners)) < len(learners)
    for i, (runs, label) in enumerate(zip(group, labels, strict=True)):
        spare = Style(label, PALETTE[i % len(PALETTE)], DASHES[i // len(PALETTE) % len(DASHES)])
        style = spare if variants else style_of(runs[0].learner)._replace(label=label)
        parts = [(run, np.isin(run.trials, trials)) for run, trials in zip(runs, shared, strict=True)]
        entries.append(Entry(style, parts))
    warnings = []
    if not all(keep.all() for entry in entries for _, keep in entry.parts):
        warnings.append(
            f"The runs differ in trials. Only the {len(entries[0].totals)} that all have are used."
        )
    if entries[0].run.is_crawl:
        if not entries[0].run.summary["crawl"].get("finished", entries[0].run.complete):
            warnings.append("This crawl is unfinished.")
    elif not entries[0].run.complete:
        warnings.append("This run stopped before its end, so it is compared with no other.")
    return Comparison(title, sorted(entries, key=lambda entry: (entry.is_yardstick, -entry.mean)), warnings)


def _labels(
    names: list[str], runs: list[Run], groups: Sequence[str], shared: Sequence[str] = ()
) -> list[str]:
    """Each run's name, followed by the settings that tell it from the others.

    A setting in ``groups`` is shown if it differs among runs of the same name, and one in ``shared`` if it
    differs among any of the runs.
    """
    own: dict[Run, str] = {}
    for name in set(names):
        namesakes = [run for run, other in zip(runs, names, strict=True) if other == name]
        own |= dict(zip(namesakes, differences(namesakes, groups), strict=True))
    simulated = [run for run in runs if not run.is_crawl]
    common, labels = dict(zip(simulated, differences(simulated, shared), strict=True)), []
    for name, run in zip(names, runs, strict=True):
        told = ", ".join(filter(None, (own[run], common.get(run)))).replace("learner.", "")
        labels.append(f"{name} ({told})" if told else name)
    return labels


def _seed(run: Run) -> str:
    return str(run.summary.get("seed", run.setting("seed", 0)))
