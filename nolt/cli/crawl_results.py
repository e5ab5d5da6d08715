"""A crawl's run folder, which covers the whole life of its store, and its closing lines."""

import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from nolt.cli.crawl_progress import Progress
from nolt.core.formatting import counted
from nolt.crawl.stored import StoredCrawl
from nolt.oracles.pacer import LONG_WAIT, REQUESTS_SPENT
from nolt.runs.folder import RunFolder
from nolt.runs.results import TrialResult, by_name

_ENDINGS = {
    "budget_spent": "The budget is spent; a larger one extends the crawl.",
    "nothing_left_to_probe": "Nothing is left to probe; more seeds extend the crawl.",
    REQUESTS_SPENT: "max_requests is spent; a larger one extends the crawl.",
    LONG_WAIT: "The service asks for a wait above max_wait; the same command resumes later.",
    "interrupted": "The same command resumes.",
}


def as_trial(crawl: StoredCrawl, progress: Progress) -> TrialResult:
    weights = progress.weights
    return TrialResult(
        trial=0,
        initial_nodes=crawl.ids[np.union1d(crawl.seeds, crawl.edges[crawl.edge_steps == 0])],
        nodes=crawl.ids[crawl.probes],
        rewards=crawl.rewards,
        predictions=crawl.predictions,
        explored=crawl.explored,
        feature_names=progress.names,
        weight_steps=np.array(list(weights), np.int64),
        weights=np.array(list(weights.values())) if weights else np.zeros((0, len(progress.names))),
        stop_reason=crawl.info["stop_reason"],
        loop_seconds=crawl.info["seconds"],
        cpu_seconds=time.process_time(),
        metrics=by_name(
            {k: v for k, v in progress.metrics.items() if k <= len(crawl.probes)}, len(crawl.probes)
        ),
        predicts=progress.predicts,
    )


def write_folder(folder: Path, config: dict[str, Any], crawl: StoredCrawl, trial: TrialResult) -> None:
    crawl.write_csv(folder)
    for form in config["export"]:
        getattr(crawl, f"write_{form}")(folder / f"graph.{form}")
    facts = {"store": config["store"], "directed": crawl.directed, "edges": len(crawl.edges)}
    facts |= {key: crawl.info[key] for key in ("requests", "rule", "about")}
    RunFolder(folder, config, crawl.graph, crawl=facts | {"statuses": Counter(crawl.status)}).trial(trial)


def account(crawl: StoredCrawl, config: dict[str, Any], folder: Path, wait_hint: str) -> str:
    statuses, info = Counter(crawl.status), crawl.info
    found = f"{counted(len(crawl.ids), 'node')} and {counted(len(crawl.edges), 'edge')}"
    spent = counted(info["requests"], "request")
    if info["unit"] == "node":
        spent = f"{counted(len(crawl.probes), 'probe')} and {spent}"
    ending = f"{_ENDINGS.get(info['stop_reason'], '')} {wait_hint * (info['stop_reason'] == LONG_WAIT)}"
    lines = [
        f"{found} from {spent}. {ending}".strip(),
        "Nodes: " + ", ".join(f"{count:,} {status}" for status, count in statuses.most_common()) + ".",
    ]
    if half_read := sum(each.status == "partial" for each in crawl.lists):
        lines.append(f"Lists read in part: {half_read:,}. lists.csv tells how far.")
    if noted := Counter(filter(None, crawl.detail)):
        retry = " retry_failed=true tries the failed ones again." if statuses["failed"] else ""
        lines.append(
            f"nodes.csv tells what was wrong with {noted.total():,}, in its column 'detail'. "
            f"Most often: {noted.most_common(1)[0][0]}.{retry}"
        )
    if info["reward"] == "target" and info["rule"] is None:
        lines.append(
            "No rule says what a target is. In nodes.csv, 'chance' ranks the nodes by the description."
        )
    elif info["reward"] == "target":
        names = ", ".join(sorted({repr(key) for told in crawl.attributes for key in told})[:20]) or "none"
        targets, ruled = int((crawl.labels == 1).sum()), config["reward"].get("label") is not None
        hint = f" Check reward.label; the attributes seen are: {names}." if ruled and not targets else ""
        lines.append(f"Targets found: {targets:,} ({info['rule']}).{hint}")
    return "\n".join([*lines, f"Store: {config['store']}", f"Run folder: {folder}"])
