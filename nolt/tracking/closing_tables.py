"""The closing tables, made from summaries."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from nolt.core.formatting import aligned


def run_table(summary: dict[str, Any], folder: Path) -> str:
    graph, trials = summary["graph"], summary["trials"]
    reasons = Counter(trial["stop_reason"].replace("_", " ") for trial in trials)
    return aligned(
        [
            ("learner", summary["learner"]),
            ("graph", f"{graph['name']}: {graph['nodes']:,} nodes, {graph['edges']:,} edges"),
            *([("searched for", f"the label {summary['target']}")] if "target" in summary else []),
            ("trials", ", ".join(f"{count} {reason}" for reason, count in reasons.items())),
            (
                "requests" if summary.get("unit") == "request" else "probes",
                f"{_mean(summary, 'steps'):,.0f} a trial, in {_mean(summary, 'loop_seconds'):.2f} s",
            ),
            (
                summary["reward"].replace("_", " "),
                f"{_reward(summary)}, and {_worst(summary)} in the worst trial",
            ),
            ("run folder", _short(folder)),
        ]
    )


def sweep_table(jobs: Sequence[tuple[str, dict[str, Any]]], folder: Path) -> str:
    """One row for each named summary."""
    rows = [("job", "cumulative reward", "trials", "seconds a trial", "worst trial")]
    for name, summary in jobs:
        rows.append(
            (
                name,
                _reward(summary),
                str(len(summary["trials"])),
                f"{_mean(summary, 'loop_seconds'):.2f}",
                _worst(summary),
            )
        )
    return f"{aligned(rows)}\nSweep folder: {_short(folder)}"


def training_table(learner: str, episodes: int, kept: int, validation: dict[int, float], file: Path) -> str:
    """``validation`` holds the mean reward by episode, and ``kept`` is the episode that ``file`` is from."""
    rows = [("learner", learner), ("episodes", f"{episodes}; kept the learner after episode {kept}")]
    if validation:
        rows.append(("validation", f"{validation[kept]:,.1f}, against {validation[0]:,.1f} before training"))
    return aligned([*rows, ("checkpoint", _short(file))])


def _mean(summary: dict[str, Any], key: str) -> float:
    return fmean(trial[key] for trial in summary["trials"])


def _reward(summary: dict[str, Any]) -> str:
    return "{mean:,.1f} +/- {std:,.1f}".format(**summary["cumulative_reward"])


def _worst(summary: dict[str, Any]) -> str:
    return f"{min(trial['cumulative_reward'] for trial in summary['trials']):,.1f}"


def _short(folder: Path) -> str:
    return str(folder.absolute()).removeprefix(os.getcwd() + os.sep)
