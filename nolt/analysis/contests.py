"""Sort run folders into contests, so that only like is set against like."""

import functools
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nolt.analysis.comparison import Comparison
from nolt.analysis.run_settings import METHOD, TASK, differences, is_baseline, key_of
from nolt.analysis.style import DASHES, PALETTE, Style, graph_label, graph_order, method_order, style_of
from nolt.analysis.trials import Trials, distinct_names, is_ceiling
from nolt.core.formatting import unit_of
from nolt.runs.reader import Run

_TASK_BUT_SEED = [group for group in TASK if group != "seed"]


@dataclass(eq=False)
class Contestant:
    """A learner with its options, over the trials that it shares with its rivals.

    Attributes:
        name: the learner's, with the settings that tell it from its namesakes.
        parts: for each seed, the run and a mask of its trials that count.
    """

    name: str
    style: Style
    parts: list[tuple[Run, np.ndarray]]

    @property
    def run(self) -> Run:
        return self.parts[0][0]

    @property
    def label(self) -> str:
        return self.style.label

    @property
    def counted(self) -> str:
        """What its reward counts, such as "new nodes"."""
        return unit_of(self.run.reward)

    @property
    def is_yardstick(self) -> bool:
        return is_ceiling(self.name)

    @property
    def count(self) -> int:
        """How many trials count."""
        return sum(int(keep.sum()) for _, keep in self.parts)

    @cached_property
    def probes(self) -> int:
        """The length of the longest trial."""
        return max((run.curves.shape[1] for run, keep in self.parts if keep.any()), default=0)

    def at(self, steps: np.ndarray) -> np.ndarray:
        """``[trials, len(steps)]`` cumulative reward after each of ``steps``."""
        return self._stack(lambda run: np.column_stack([run.at(step) for step in steps]))

    def by_step(self, column: str, width: int) -> np.ndarray:
        """``[trials, width]`` of one column of the steps, NaN after a trial's end."""
        return self._stack(lambda run: _padded(run.by_step(column), width))

    def metrics(self, width: int) -> dict[str, np.ndarray]:
        """Likewise for each of the learner's own values."""
        tables = defaultdict(list)
        for run, keep in self.parts:
            for name, table in run.metrics().items():
                tables[name].append(_padded(table[keep], width))
        return {name: np.concatenate(own) for name, own in tables.items()}

    def _stack(self, read: Callable[[Run], np.ndarray]) -> np.ndarray:
        return np.concatenate([read(run)[keep] for run, keep in self.parts])


@dataclass(eq=False)
class Contest:
    """The runs on one task. Its ``comparison`` has every figure by which they are ranked.

    Attributes:
        entries: best first, with yardsticks last.
        baseline: the entry over which gains are given, if the chosen learner ran here beside another.
    """

    title: str
    entries: list[Contestant]
    warnings: list[str]
    baseline: Contestant | None = None

    def __post_init__(self) -> None:
        if len(self.entries) > 1:
            self.entries = list(map(self.entry, self.comparison.learners))

    @cached_property
    def comparison(self) -> Comparison:
        baseline = self.baseline.name if self.baseline else None
        return Comparison(
            [Trials.pooled(self.title, entry.name, entry.parts) for entry in self.entries], baseline
        )

    def entry(self, name: str) -> Contestant:
        return next(entry for entry in self.entries if entry.name == name)

    @property
    def run(self) -> Run:
        return self.entries[0].run

    @property
    def rivals(self) -> list[Contestant]:
        return [entry for entry in self.entries if not entry.is_yardstick]

    @property
    def probes(self) -> int:
        return max(entry.probes for entry in self.entries)


def contests(runs: Sequence[Run], baseline: str | None = None) -> list[Contest]:
    """Runs on one task are rivals, and seeds that all of them share are pooled. Crawls stand alone."""
    tasks: dict[str, list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: graph_order(run.graph)):
        alone = run.is_crawl or not run.complete or not len(run.trials)
        size = [run.summary["graph"].get(key) for key in ("nodes", "edges")]
        content = (run.graph, size, run.summary.get("input_sha256"))
        tasks[str(run.path) if alone else f"{content} {key_of(run, _TASK_BUT_SEED)}"].append(run)
    groups = [group for task in tasks.values() for group in _by_seeds(task)]
    firsts = [group[0][0] for group in groups]
    titles = _labels(
        [_name(run) for run in firsts], firsts, ["graph"], ["sampler", "reward", "oracle", "unit", "budget"]
    )
    titles = _disambiguate(titles, [f"seed={','.join(map(_seed, group[0]))}" for group in groups])
    titles = _disambiguate(titles, ["/".join(run.path.resolve().parts[-2:]) for run in firsts])
    result = [_contest(title, group, baseline) for title, group in zip(titles, groups, strict=True)]
    return sorted(result, key=lambda contest: not contest.run.complete)


def _disambiguate(titles: list[str], details: list[str]) -> list[str]:
    """Add the detail to each title that several contests with different details share."""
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
    """The runs as ``[contest][strategy][seed]``. Seeds with the same strategies form one contest."""
    table: dict[str, dict[str, Run]] = defaultdict(dict)
    for run in sorted(runs, key=lambda run: len(run.trials)):  # Of repeats, the one with most trials stays.
        table[_seed(run)][f"{run.learner} {key_of(run, METHOD)}"] = run
    met: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for seed in sorted(table, key=lambda seed: (len(seed), seed)):
        met[tuple(sorted(table[seed]))].append(seed)
    return [[[table[seed][key] for seed in seeds] for key in keys] for keys, seeds in met.items()]


def _contest(title: str, group: list[list[Run]], baseline: str | None) -> Contest:
    group = sorted(group, key=lambda runs: method_order(runs[0].learner))
    shared = [
        functools.reduce(np.intersect1d, [run.trials for run in runs]) for runs in zip(*group, strict=True)
    ]
    learners = [runs[0].learner for runs in group]
    names = distinct_names(_labels(learners, [runs[0] for runs in group], METHOD))
    entries, has_variants = [], len(set(learners)) < len(learners)
    for i, (runs, name) in enumerate(zip(group, names, strict=True)):
        style = style_of(name)
        if has_variants:
            style = Style(style.label, PALETTE[i % len(PALETTE)], DASHES[i // len(PALETTE) % len(DASHES)])
        parts = [(run, np.isin(run.trials, trials)) for run, trials in zip(runs, shared, strict=True)]
        entries.append(Contestant(name, style, parts))
    warnings = []
    if not all(keep.all() for entry in entries for _, keep in entry.parts):
        warnings.append(f"The runs differ in trials. Only the {entries[0].count} that all have are used.")
    if entries[0].run.is_crawl:
        if not entries[0].run.summary["crawl"].get("finished", entries[0].run.complete):
            warnings.append("This crawl is unfinished.")
    elif not entries[0].run.complete:
        warnings.append("This run stopped before its end, so it is compared with no other.")
    bases = [entry for entry in entries if is_baseline(entry.run, baseline) and len(entries) > 1]
    best_base = max(
        bases, key=lambda entry: sum(run.totals[keep].sum() for run, keep in entry.parts), default=None
    )
    return Contest(title, entries, warnings, best_base)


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


def _padded(table: np.ndarray, width: int) -> np.ndarray:
    return np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=np.nan)


def _seed(run: Run) -> str:
    return str(run.summary.get("seed", run.setting("seed", 0)))
