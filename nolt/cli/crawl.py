"""``nolt crawl``: a config in; a store and a run folder out."""

import hashlib
import json
import logging
import os
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nolt.cli.build import factory, make_strategy
from nolt.cli.compose import plain
from nolt.cli.crawl_settings import compose_crawl, read_seeds
from nolt.cli.guard import no_junk
from nolt.cli.record import as_used
from nolt.core.errors import NoltError, check_choice, check_number
from nolt.core.formatting import counted
from nolt.core.parts import build
from nolt.oracles.pacer import LONG_WAIT, REQUESTS_SPENT, Pacer

if TYPE_CHECKING:
    from nolt.crawl.driver import Driver
    from nolt.crawl.progress import Progress
    from nolt.crawl.stored import StoredCrawl

log = logging.getLogger("nolt")

_ENDINGS = {
    "budget_spent": "The budget is spent; a larger one extends the crawl.",
    "nothing_left_to_probe": "Nothing is left to probe; more seeds extend the crawl.",
    REQUESTS_SPENT: "max_requests is spent; a larger one extends the crawl.",
    LONG_WAIT: "The service asks for a wait above max_wait; the same command resumes later.",
    "interrupted": "The same command resumes.",
}


def main(argv: list[str]) -> None:
    node = compose_crawl(argv)
    config, folder = plain(node), Path(node.hydra.run.dir).expanduser()
    source, seeds = _source(config), read_seeds(config)
    seeds = seeds or (["u0"] if source.name == "demo" else [])
    forms = config["export"] if isinstance(config["export"], list) else [config["export"]]
    forms = [check_choice("export", form, ("csv", "graphml", "gexf")) for form in forms if form]
    pacer = Pacer(config["max_requests"], check_number("max_wait", config["max_wait"], high=1e9))

    import torch

    from nolt.crawl.driver import Driver
    from nolt.crawl.progress import Progress

    torch.set_num_threads(1)
    used = as_used(config, node.hydra.runtime.choices)
    used["choices"] |= {"source": source.name, "graph": source.name}
    store = config["store"] or _default_store(source.identity, seeds, used)
    used |= {"trials": 1, "store": os.path.abspath(os.path.expanduser(store))}
    used["export"] = [form for form in forms if form != "csv"]
    progress = Progress(config["budget"], pacer)
    pacer.announce = progress.waiting
    strategy = make_strategy(config, per_cost=config["max_requests"] is not None)
    options = {key: config[key] for key in ("budget", "max_neighbors", "retry_failed", "seed")}
    driver = Driver(source, strategy, pacer=pacer, watch=progress.probed, **options)
    with no_junk(folder):
        _claim(folder)
        make_tracker = factory("tracker", config["tracker"])
        tracker = build(make_tracker, config=used, folder=folder) if make_tracker else None
        try:
            driver.run(seeds, store)
        except BaseException:
            try:
                _conclude(driver, progress, folder, used, tracker)
            except NoltError as second:  # As on a full disk. The first fault is the one to end with.
                log.warning("%s", second)
            raise
        _conclude(driver, progress, folder, used, tracker)


def _source(config: dict[str, Any]) -> Any:
    make = factory("source", config["source"])
    if make is None:
        raise NoltError(
            "Say what to crawl: source=openalex, bluesky, mastodon, github, wikipedia or http. "
            "source=demo works offline."
        )
    return make(contact=config["contact"])


def _default_store(identity: dict[str, Any], seeds: list[str], config: dict[str, Any]) -> str:
    """A name that the same command finds again, whatever its budget, and in every later release."""
    reward = [config["choices"]["reward"], config["reward"].get("label")]
    settings = [identity, seeds, config["choices"]["learner"], reward, config["seed"]]
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return f"outputs/stores/{identity['name']}-{digest[:8]}.db"


def _claim(folder: Path) -> None:
    """Find out before the first request whether the results can be written."""
    folder.mkdir(parents=True, exist_ok=True)
    simulated = (folder / "summary.json").exists() and not (folder / "nodes.csv").exists()
    if simulated or not os.access(folder, os.W_OK):
        fault = "holds a run that is no crawl" if simulated else "cannot be written to"
        raise NoltError(f"{folder} {fault}. Choose another folder with hydra.run.dir=FOLDER.")


def _conclude(
    driver: "Driver", progress: "Progress", folder: Path, config: dict[str, Any], tracker: Any
) -> None:
    from nolt.cli.crawl_folder import as_trial, write_folder
    from nolt.runs.results import INTERRUPTED, Result

    progress.close()
    crawl, name = driver.result, driver.source.identity["name"]
    result = Result(config["choices"]["learner"], name, 0, 0, config["budget"])
    with ExitStack() as stack:
        if tracker is not None:
            stack.callback(tracker.close, result)
        if crawl is None or not len(crawl.ids):
            return
        trial = as_trial(crawl, progress, time.process_time())
        result.num_nodes, result.num_edges, result.trials = len(crawl.ids), len(crawl.edges), [trial]
        result.interrupted = trial.stop_reason == INTERRUPTED
        write_folder(folder, config, crawl, trial)
        print(_account(crawl, config, folder))
        if tracker is not None:
            tracker.trial(trial)


def _account(crawl: "StoredCrawl", config: dict[str, Any], folder: Path) -> str:
    statuses = Counter(crawl.status)
    found = f"{counted(len(crawl.ids), 'node')} and {counted(len(crawl.edges), 'edge')}"
    spent = f"{counted(len(crawl.probes), 'probe')} and {counted(crawl.info['requests'], 'request')}"
    lines = [
        f"{found} from {spent}. {_ENDINGS.get(crawl.info['stop_reason'], '')}".strip(),
        "Nodes: " + ", ".join(f"{count:,} {status}" for status, count in statuses.most_common()) + ".",
    ]
    if noted := Counter(filter(None, crawl.detail)):
        retry = " retry_failed=true tries the failed ones again." if statuses["failed"] else ""
        lines.append(
            f"nodes.csv tells what was wrong with {noted.total():,}, in its column 'detail'. "
            f"Most often: {noted.most_common(1)[0][0]}.{retry}"
        )
    if crawl.info["reward"] == "target":
        names = ", ".join(sorted({repr(key) for told in crawl.attributes for key in told})[:20]) or "none"
        hint = "" if crawl.rewards.any() else f" Check reward.label; the attributes seen are: {names}."
        lines.append(f"Targets found: {crawl.rewards.sum():,.0f}.{hint}")
    return "\n".join([*lines, f"Store: {config['store']}", f"Run folder: {folder}"])
