"""Run folders with rewards chosen by the test, so that every figure has a known right value."""

import csv
import json

import numpy as np
import yaml

from nolt.runs.reader import Run

FEATURES = ["degree", "clustering", "component_size", "probed_neighbors", "lost_reward"]


def write_run(folder, rewards, learner="htr", graph="ba", experiment=None, **extra):
    """``rewards`` holds a list for each trial. ``settings`` takes dotted keys."""
    settings = extra.get("settings", {})
    budget, sampler = max(map(len, rewards)), extra.get("sampler", "node")
    features = extra.get("features", "paper")
    config = {
        "learner": {"_target_": learner},
        "graph": {"_target_": f"nolt.graphs.generators.{graph}"},
        "sampler": {"_target_": sampler, "fraction": 0.01},
        "features": {"_target_": features},
        "exploration": {"epsilon": 0.3, "decay": True},
        "budget": budget,
        "seed": 0,
        "choices": dict(
            learner=learner, graph=graph, sampler=sampler, features=features, experiment=experiment
        ),
    }
    for key, value in settings.items():
        group, _, name = key.rpartition(".")
        (config[group] if group else config)[name] = value
    summary = {
        "format_version": 1,
        "complete": extra.get("complete", True),
        "learner": learner,
        "graph": {"name": graph, "nodes": extra.get("nodes", 100), "edges": extra.get("edges", 300)},
        "reward": "new_nodes",
        "budget": budget,
        "seed": config["seed"],
        "trials": [
            {"trial": t, "cumulative_reward": float(sum(r)), "steps": len(r), "stop_reason": "budget_spent"}
            | {"loop_seconds": 0.1, "cpu_seconds": 0.1}
            for t, r in enumerate(rewards)
        ],
    }
    folder.mkdir(parents=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    (folder / "summary.json").write_text(json.dumps(summary))
    ids, miss = extra.get("ids") or range(budget), extra.get("miss", np.nan)
    steps = [(t, s + 1, ids[s], r, r + miss, 0) for t, row in enumerate(rewards) for s, r in enumerate(row)]
    _write(folder / "steps.csv", ["trial", "step", "node", "reward", "prediction", "explored"], steps)
    if weights := extra.get("weights"):
        rows = [(t, s, *weights(t, s)) for t, s, *_ in steps]
        _write(folder / "weights.csv", ["trial", "step", *FEATURES], rows)
    return Run(folder)


def level(totals, steps=10):
    """Trials that earn these totals at an even pace."""
    return [[total / steps] * steps for total in totals]


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _write(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
