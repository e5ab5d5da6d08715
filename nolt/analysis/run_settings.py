"""Which runs can be compared, and what tells them apart."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from nolt.analysis.intervals import Limits, reward_limits
from nolt.core.errors import NoltError
from nolt.runs.reader import Run

#: Runs that agree in these settings face the same task, and trial ``i`` of each starts from the same sample.
TASK = ("graph", "source", "seeds", "sampler", "reward", "oracle", "unit", "budget", "seed")
#: These settings make up a run's strategy.
METHOD = ("learner", "features", "exploration", "checkpoint", "freeze", "about", "concurrency")
_USUAL_BASELINES = ("htr", "high_degree", "random")


def settings_of(run: Run, groups: Sequence[str]) -> dict[str, str]:
    """The run's settings in those groups by dotted key; a group's own key holds the name chosen for it."""
    flat: dict[str, str] = {}

    def add(key: str, value: Any) -> None:
        if isinstance(value, Mapping):
            if "_target_" in value:
                flat[key] = str(run.setting(f"choices.{key}", str(value["_target_"]).rpartition(".")[2]))
            for name, inner in value.items():
                if not str(name).startswith("_"):
                    add(f"{key}.{name}", inner)
        else:
            flat[key] = value if isinstance(value, str) else json.dumps(value, default=str)

    for group in groups:
        recorded = run.summary.get(group) if group != "graph" else None
        value = run.unit if group == "unit" else run.setting(group, recorded)
        if value is not None and (group, value) not in (("concurrency", 1), ("freeze", False)):
            add(group, value)
    return flat


def key_of(run: Run, groups: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """Equal for runs with the same settings. An option that is off equals one that an older nolt lacked."""
    return tuple(
        sorted(item for item in settings_of(run, groups).items() if item[1] not in ("null", "false"))
    )


def limits_of(run: Run) -> Limits:
    """The least and the most that a trial of this run can earn."""
    graph = run.summary["graph"]
    return reward_limits(run.reward, graph.get("nodes"), graph.get("edges"))


def differences(runs: Sequence[Run], groups: Sequence[str]) -> list[str]:
    """For each run, its settings that differ among ``runs``, as ``key=value`` text."""
    flat = [settings_of(run, groups) for run in runs]
    keys = {key: 0 for settings in flat for key in settings}
    # An option that only one choice of a group has adds nothing to that choice's name.
    varied = [
        key
        for key in keys
        if len({s.get(key) for s in flat if key in s or key in groups or key.split(".")[0] not in s}) > 1
    ]
    return [", ".join(f"{key}={settings[key]}" for key in varied if key in settings) for settings in flat]


def is_baseline(run: Run, baseline: str | None) -> bool:
    """A baseline is a learner's name, perhaps with settings that pick a variant: ``htr learner.k=4``."""
    if baseline is None:
        return False
    name, *wanted = baseline.replace(",", " ").split() or [""]
    return run.learner == name and set(wanted) <= {f"{k}={v}" for k, v in settings_of(run, METHOD).items()}


def baseline_among(runs: Sequence[Run], baseline: str | None) -> str | None:
    """The one that was asked for, if a run fits it.

    By default it is NOL-HTR. Without that it is high degree, else random, and else the first by name.
    """
    learners = sorted({run.learner for run in runs})
    if baseline is None:
        return next((name for name in _USUAL_BASELINES if name in learners), learners[0] if runs else None)
    if not any(is_baseline(run, baseline) for run in runs):
        raise NoltError(f"No run fits the baseline {baseline!r}. Choose from: {', '.join(learners)}.")
    return baseline
