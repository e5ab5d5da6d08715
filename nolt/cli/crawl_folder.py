"""A crawl's run folder: the whole life of its store, in the files that ``report`` reads."""

import json
from collections import Counter
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from nolt.crawl.export import replacing, write_table
from nolt.crawl.progress import Progress
from nolt.crawl.stored import StoredCrawl
from nolt.runs.results import TrialResult
from nolt.runs.summary import summarize


def as_trial(crawl: StoredCrawl, progress: Progress, cpu_seconds: float) -> TrialResult:
    weights = progress.weights
    return TrialResult(
        trial=0,
        initial_nodes=crawl.ids[crawl.seeds],
        nodes=crawl.ids[crawl.probes],
        rewards=crawl.rewards,
        predictions=crawl.predictions,
        explored=crawl.explored,
        feature_names=progress.names,
        weight_steps=np.array(list(weights), np.int64),
        weights=np.array(list(weights.values())) if weights else np.zeros((0, len(progress.names))),
        stop_reason=crawl.info["stop_reason"],
        loop_seconds=crawl.info["seconds"],
        cpu_seconds=cpu_seconds,
    )


def write_folder(folder: Path, config: dict[str, Any], crawl: StoredCrawl, trial: TrialResult) -> None:
    """Unlike a simulation's tables, these hold strangers' text, so all go through ``write_table``."""
    crawl.write_csv(folder)
    for form in config["export"]:
        getattr(crawl, f"write_{form}")(folder / f"graph.{form}")
    steps = {
        "trial": repeat(0),
        "step": range(1, len(trial.nodes) + 1),
        "node": trial.nodes,
        "reward": [int(value) if value.is_integer() else value for value in trial.rewards.tolist()],
        "prediction": [float(f"{value:.7g}") for value in trial.predictions.tolist()],
        "explored": trial.explored.astype(int).tolist(),
    }
    write_table(folder / "steps.csv", list(steps), zip(*steps.values(), strict=False))
    write_table(folder / "initial_nodes.csv", ("trial", "node"), zip(repeat(0), trial.initial_nodes))
    (folder / "weights.csv").unlink(missing_ok=True)
    if len(trial.weights) and trial.weights.shape[1] == len(trial.feature_names):
        rows = ([0, step, *row] for step, row in zip(trial.weight_steps, trial.weights, strict=True))
        write_table(folder / "weights.csv", ("trial", "step", *trial.feature_names), rows)
    summary = summarize(config, crawl.graph, [trial])
    summary["graph"]["edges"] = len(crawl.edges)
    summary["crawl"] = {
        "store": config["store"],
        "requests": crawl.info["requests"],
        "directed": crawl.directed,
        "statuses": Counter(crawl.status),
    }
    texts = {
        "config.yaml": yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        "summary.json": json.dumps(summary, indent=2) + "\n",
    }
    for name, text in texts.items():
        with replacing(folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
