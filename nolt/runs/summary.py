"""A run in figures: the content of ``summary.json``."""

import functools
import platform
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from nolt.core.installation import VERSION

if TYPE_CHECKING:
    from nolt.graphs import Graph
    from nolt.runs.results import TrialResult

INTERRUPTED, FAILED = "interrupted", "failed"


FORMAT_VERSION = 1
#: What a run may write to its folder, beside ``summary.json`` and ``config.yaml``.
RUN_FILES = (
    "steps.csv",
    "initial_nodes.csv",
    "weights.csv",
    "metrics.csv",
    "observed_nodes.csv",
    "observed_edges.csv",
    "learner.pt",
    "reward.png",
)
_PACKAGES = ("torch", "numpy", "numba", "scipy", "igraph", "networkit", "hydra-core")


class GraphSize(NamedTuple):
    """All that a summary needs of a graph, for one that is not held in memory."""

    name: str
    num_nodes: int
    num_edges: int


def summarize(
    config: dict[str, Any], graph: "Graph | GraphSize", trials: Sequence["TrialResult"]
) -> dict[str, Any]:
    """``complete`` says that every trial asked for ran to its own end."""
    totals = [trial.cumulative_reward for trial in trials]
    whole = sum(trial.stop_reason not in (FAILED, INTERRUPTED) for trial in trials)
    return {
        "format_version": FORMAT_VERSION,
        "complete": whole == config["trials"],
        "learner": config["choices"]["learner"],
        "graph": {"name": graph.name, "nodes": graph.num_nodes, "edges": graph.num_edges},
        "reward": config["choices"]["reward"],
        **_target(config, graph),
        "predicts": all(trial.predicts for trial in trials),
        "method": trials[0].method if trials else {},
        "budget": config["budget"],
        "unit": config.get("unit", "node"),
        "seed": config["seed"],
        "cumulative_reward": {
            "mean": statistics.fmean(totals) if totals else 0.0,
            "std": statistics.stdev(totals) if len(totals) > 1 else 0.0,
        },
        "trials": [
            {
                "trial": trial.trial,
                "cumulative_reward": total,
                "steps": len(trial.rewards),
                "stop_reason": trial.stop_reason,
                "loop_seconds": trial.loop_seconds,
                "cpu_seconds": trial.cpu_seconds,
                **({"error": trial.error} if trial.error else {}),
            }
            for trial, total in zip(trials, totals, strict=True)
        ],
        "versions": _versions(),
    }


def _target(config: dict[str, Any], graph: "Graph | GraphSize") -> dict[str, str]:
    """The label that a simulated run searched for, which its config may leave to the graph."""
    if config["choices"]["reward"] != "target" or isinstance(graph, GraphSize):
        return {}
    from nolt.graphs.labels import default_target

    label = config["reward"].get("label")
    return {"target": default_target(graph) if label is None else str(label)}


def finished_trials(summary: dict[str, Any]) -> int:
    return sum(trial["stop_reason"] not in (FAILED, INTERRUPTED) for trial in summary["trials"])


@functools.cache
def _versions() -> dict[str, str]:
    from importlib import metadata

    versions = {"python": platform.python_version(), "nolt": VERSION}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions
