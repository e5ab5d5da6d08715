"""``nolt crawl``: a config in; a store and a run folder out."""

import hashlib
import json
import logging
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from omegaconf import DictConfig

from nolt.cli.build import factory, load_graph, make_strategy
from nolt.cli.compose import plain
from nolt.cli.crawl_settings import compose_crawl, read_seeds
from nolt.cli.guard import no_junk
from nolt.cli.record import as_used
from nolt.core.errors import NoltError, check_choice, check_number
from nolt.core.parts import BUILT_IN, build
from nolt.oracles.pacer import Pacer

if TYPE_CHECKING:
    from nolt.cli.crawl_progress import Progress
    from nolt.crawl.driver import Driver
    from nolt.crawl.start.graph import StartingGraph

log = logging.getLogger("nolt")

EXPORTS = ("csv", "graphml", "gexf", "ris")


def main(argv: list[str]) -> None:
    run_crawl(compose_crawl(argv), lambda driver, seeds, store: driver.crawl(seeds, store))


def run_crawl(node: DictConfig, drive: Callable[["Driver", list[str], str], object]) -> None:
    """Build the crawl that ``node`` describes, let ``drive`` run it, and always write its folder."""
    config, folder = plain(node), Path(node.hydra.run.dir).expanduser()
    source = _source(config)
    seeds, start = read_seeds(config, source.name), _starting_graph(config, source.edge_fields)
    seeds = seeds or (["u0"] if source.name == "demo" and start is None and not config.get("records") else [])
    forms = config["export"] if isinstance(config["export"], list) else [config["export"]]
    forms = [check_choice("export", form, EXPORTS) for form in forms if form]
    pacer = Pacer(config["max_requests"], check_number("max_wait", config["max_wait"], high=1e9))
    choices = dict(node.hydra.runtime.choices)
    if config["about"] and choices["reward"] == "new_nodes":  # A description is one of targets.
        config["reward"], choices["reward"] = (
            {"_target_": BUILT_IN["reward"]["target"], "label": None},
            "target",
        )

    import torch

    from nolt.cli.crawl_progress import Progress
    from nolt.crawl.driver import Driver
    from nolt.crawl.scope import Scope
    from nolt.crawl.settings import excluded_ids

    torch.set_num_threads(1)
    used = as_used(config, choices)
    used["choices"] |= {"source": source.name, "graph": source.name}
    store = config["store"] or _default_store(source.identity, seeds, used)
    used |= {"trials": 1, "store": os.path.abspath(os.path.expanduser(store))}
    used["export"] = [form for form in forms if form != "csv"]
    if isinstance(used["exclude"], list):  # Those who are excluded are not named in the run folder either.
        used["exclude"] = None
    progress = Progress(config["budget"], pacer, config["unit"], lambda: source.wait_hint)
    pacer.announce = progress.waiting
    strategy = make_strategy(config, per_cost=config["max_requests"] is not None and config["unit"] == "node")
    if notice := strategy.exploration_notice():
        print(notice)
    keys = ("budget", "max_neighbors", "retry_failed", "seed", "concurrency", "horizon", "text")
    options = {key: config[key] for key in keys}
    if options["max_neighbors"] == "auto":  # By request, the learner itself leaves a list that stops paying.
        options["max_neighbors"] = 3000 if config["unit"] == "node" else None
    options["scope"] = Scope.of(config["max_depth"], config["only"])
    options["exclude"] = excluded_ids(config["exclude"], source.name, config["exclude_column"])
    driver = Driver(
        source, strategy, pacer=pacer, watch=progress.probed, start=start, keeps_result=False, **options
    )
    with no_junk(folder):
        _claim(folder)
        make_tracker = factory("tracker", config["tracker"])
        tracker = build(make_tracker, config=used, folder=folder) if make_tracker else None
        progress.live = getattr(tracker, "live", None)
        try:
            drive(driver, seeds, store)
        except BaseException:
            try:
                _conclude(driver, progress, folder, used, tracker)
            except NoltError as second:  # As on a full disk. The first fault is the one to end with.
                log.warning("%s", second)
            raise
        _conclude(driver, progress, folder, used, tracker)


def _starting_graph(config: dict[str, Any], edge_fields: tuple[str, ...]) -> "StartingGraph | None":
    """The graph to start from. A service's ids are text, whatever they look like in a file."""
    if not config["graph"]:
        if config["probed"]:
            raise NoltError("probed= lists the queried nodes of a graph. Add graph=file graph.path=FILE.")
        return None
    from nolt.crawl.start.reading import are_verdicts, starting_graph

    is_file = edge_fields and config["graph"].get("_target_", "").endswith(".read_graph")
    graph = load_graph(config["graph"] | ({"edge_fields": list(edge_fields)} if is_file else {}))
    ids = np.fromiter(map(str, graph.ids_of(np.arange(graph.num_nodes)).tolist()), object)
    decided = "records" in config and graph.labels is not None and are_verdicts(graph.labels)
    if "records" in config and graph.labels is not None and not decided:
        log.warning("The graph's labels are not all yes or no, so they are not taken as decisions.")
    options = {"column": config["probed_column"], "edge_fields": edge_fields, "target": decided or None}
    return starting_graph(replace(graph, ids=ids), config["probed"], **options)


def _source(config: dict[str, Any]) -> Any:
    make = factory("source", config["source"])
    if make is None and "records" in config:
        from nolt.crawl.no_source import NoSource

        return NoSource(config["store"])
    if make is None:
        raise NoltError(
            "Say what to crawl: source=openalex, bluesky, mastodon, github, wikipedia or http. "
            "source=demo works offline."
        )
    return build(partial(make, contact=config["contact"]))


def _default_store(identity: dict[str, Any], seeds: list[str], config: dict[str, Any]) -> str:
    """A name that the same command finds again, whatever its budget, and in every later release."""
    reward = [config["choices"]["reward"], config["reward"].get("label")]
    settings = [identity, seeds, config["choices"]["learner"], reward, config["seed"]]
    later = [config.get("about"), (config.get("graph") or {}).get("path")]
    settings += later if any(later) else []
    scope = [config.get(key) for key in ("max_depth", "only")]
    settings += scope if any(scope) else []
    settings += [config["records"]] if config.get("records") else []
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
    from nolt.cli.crawl_results import CrawlResults
    from nolt.crawl.store.database import Database
    from nolt.crawl.store.reading import reading
    from nolt.runs.results import Result
    from nolt.runs.stop_reasons import INTERRUPTED

    progress.close()
    result = Result(config["choices"]["learner"], driver.source.identity["name"], 0, 0, config["budget"])
    with ExitStack() as stack:
        if tracker is not None:
            stack.callback(tracker.close, result)
        if not driver.has_opened:
            return
        with closing(Database(config["store"], write=False)) as database, reading(database) as reader:
            found = CrawlResults(reader, progress)
            if not found.size.num_nodes:
                return
            result.num_nodes, result.num_edges, result.trials = *found.size[1:], [found.trial]
            result.interrupted = found.trial.stop_reason == INTERRUPTED
            found.write(folder, config)
            lines = found.account(driver.source.wait_hint)
        print(*lines, f"Store: {config['store']}", f"Run folder: {folder}", sep="\n")
        if tracker is not None:
            tracker.trial(found.trial)
