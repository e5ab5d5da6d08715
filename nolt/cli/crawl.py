"""``nolt crawl``: a config in; a store and a run folder out."""

import hashlib
import json
import logging
import os
import textwrap
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.cli.crawl_settings import CrawlCommand, read_seeds
from nolt.cli.loading import input_files, load_graph
from nolt.cli.store_folder import StoreResults, export_forms, file_names
from nolt.core.errors import NoltError
from nolt.core.formatting import counted, show
from nolt.core.parts import BUILT_IN, build, factory
from nolt.crawl.rules import SCREENING, AttributeRule, limit_names
from nolt.crawl.settings import CrawlSettings, target_of
from nolt.crawl.store.database import Database, exists, peek
from nolt.crawl.store.reader import reading
from nolt.crawl.summary_text import scope_of, yield_of
from nolt.review.summary_text import tally
from nolt.runs.ownership import OutputFolder, remove_if_empty
from nolt.runs.results import Result
from nolt.runs.summary import INTERRUPTED
from nolt.sources.identity import network_of
from nolt.sources.pacer import LONG_WAIT, REQUESTS_SPENT, Pacer
from nolt.sources.paged_source import PagedSource

if TYPE_CHECKING:
    from nolt.cli.crawl_progress import CrawlProgress
    from nolt.crawl.driver import Driver
    from nolt.crawl.starting_graph import StartingGraph

log = logging.getLogger("nolt")

_FILE_KEYS = ("seeds_file", "probed", "exclude", "checkpoint", "store")
_ENDINGS = {
    "budget_spent": "The budget is spent; a larger one extends the crawl.",
    "nothing_left_to_probe": "Nothing is left to probe; more seeds extend the crawl.",
    REQUESTS_SPENT: "max_requests is spent; a larger one extends the crawl, and so does max_requests=null.",
    LONG_WAIT: "The service asks for a wait above max_wait; the same command resumes later.",
    INTERRUPTED: "The same command resumes.",
}


def main(argv: list[str]) -> None:
    run_crawl(CrawlCommand(argv), lambda driver, seeds, store: driver.crawl(seeds, store))


def run_crawl(command: CrawlCommand, drive: Callable[["Driver", list[str], str], object]) -> None:
    """Build the crawl that the command describes, let ``drive`` run it, and always write its folder."""
    config, is_review = command.config, command.name == "screen"
    store, settings = config.get("store"), command.settings(config.get("store"))
    source = _source(command, settings, store)
    seeds = read_seeds(config | {"source": settings.source}, source.name)
    start = _starting_graph(config, source)
    if source.name == "demo" and not (seeds or start or config.get("records") or peek(store, _has_nodes)):
        seeds = ["u0"]
    forms = export_forms(config.get("export"))
    if store is None:
        store = _default_store(source.identity, seeds, settings, command)
        if exists(store):
            source = _source(command, settings := command.settings(store), store)

    import torch

    from nolt.cli.crawl_progress import CrawlProgress
    from nolt.crawl.driver import Driver, excluded_names

    torch.set_num_threads(1)
    progress = CrawlProgress(settings.budget or 0, Pacer(), settings.unit, lambda: source.wait_hint)
    progress.pacer.announce = progress.waiting
    exclude = excluded_names(config.get("exclude"), source.name, config.get("exclude_column"))
    driver = Driver(source, settings, start, exclude, retry_failed=bool(config.get("retry_failed")))
    driver.pacer, driver.watch = progress.pacer, progress.probed
    driver.keeps_result = False  # The folder is streamed from the store, whatever its size.
    if notice := driver.setup.strategy.exploration_notice():
        show(notice)

    output = _output_folder(command, store)
    with remove_if_empty(output.path):
        output.check({*file_names(is_review, forms), *output.results()})
        output.path.mkdir(parents=True, exist_ok=True)
        tracker = _tracker(config.get("tracker"), driver, output.path)
        progress.live = getattr(tracker, "live", None)
        try:
            drive(driver, seeds, store)
        except BaseException:
            try:
                _write_results(driver, progress, store, output, forms, tracker)
            except NoltError as second:  # As on a full disk. The first fault is the one to end with.
                log.warning("%s", second)
            raise
        _write_results(driver, progress, store, output, forms, tracker)


def _source(command: CrawlCommand, settings: CrawlSettings, store: str | None) -> PagedSource:
    source = None if command.is_offline else settings.make_source()
    if source is None and command.name == "screen":
        from nolt.crawl.screener import NoSource

        return NoSource(store)
    if source is None and settings.source and not command.is_offline:
        raise NoltError(f"{store} was crawled through a Python function, so it can go on only from Python.")
    if source is None:
        raise NoltError(
            "Say what to crawl: source=openalex, bluesky, mastodon, github, wikipedia or http, or the "
            "store= of an earlier crawl. source=demo works offline."
        )
    return source


def _starting_graph(config: dict[str, Any], source: PagedSource) -> "StartingGraph | None":
    """The graph to start from. A service's ids are text, whatever they look like in a file."""
    if not config.get("graph"):
        if config.get("probed"):
            raise NoltError("probed= lists the queried nodes of a graph. Add graph=file graph.path=FILE.")
        return None
    from nolt.crawl.starting_graph import are_verdicts, starting_graph

    edge_fields = source.edge_fields
    is_file = edge_fields and config["graph"].get("_target_", "").endswith(".read_graph")
    graph = load_graph(config["graph"] | ({"edge_fields": list(edge_fields)} if is_file else {}))
    ids = np.fromiter(map(str, graph.ids_of(np.arange(graph.num_nodes)).tolist()), object)
    decided = "records" in config and graph.labels is not None and are_verdicts(graph.labels)
    if "records" in config and graph.labels is not None and not decided:
        log.warning("The graph's labels are not all yes or no, so they are not taken as decisions.")
    options = {"column": config["probed_column"], "edge_fields": edge_fields, "target": decided or None}
    return starting_graph(replace(graph, ids=ids), config["probed"], **options)


def _default_store(
    identity: dict[str, Any], seeds: list[str], settings: CrawlSettings, command: CrawlCommand
) -> str:
    """A path that the same command finds again in every release, whatever its budget and its paging."""
    config, choices = command.config, dict(command.choices)
    if choices["learner"] in (*BUILT_IN["learner"], "custom", None):
        names = {path: name for name, path in BUILT_IN["learner"].items()}
        path = str(target_of(settings.learner))
        choices["learner"] = names.get(path, path.rpartition(".")[2])
    if config["about"] and choices["reward"] == "new_nodes":
        choices["reward"] = "target"
    task = [seeds, choices["learner"], [choices["reward"], settings.reward.get("label")], config["seed"]]
    # Keys that came in later releases join the digest only when they are set.
    for later in (
        [config["about"], (config["graph"] or {}).get("path")],
        [config["max_depth"], config["only"]],
    ):
        task += later if any(later) else []
    task += [config["records"]] if config.get("records") else []

    def path_for(source: dict[str, Any]) -> str:
        digest = hashlib.sha256(json.dumps([source, *task], sort_keys=True).encode()).hexdigest()
        return f"outputs/stores/{identity['name']}-{digest[:8]}.db"

    # Before 0.3.0 the name also told how an API was paged.
    earlier = [path_for(identity), path_for(identity | {"next": None, "cursor": None})]
    return next(filter(os.path.exists, earlier), path_for(network_of(identity)))


def _has_nodes(database: Database) -> bool:
    return bool(database.rows("SELECT 1 FROM nodes LIMIT 1"))


def _output_folder(command: CrawlCommand, store: str) -> OutputFolder:
    config = command.config
    records = config.get("records") or []
    records = [records] if isinstance(records, str) else records
    inputs = [config[key] for key in _FILE_KEYS if isinstance(config.get(key), str)]
    inputs += [*records, *input_files(config.get("graph") or {})]
    owner = peek(store, lambda database: database.get("id")) or "a new store"
    name = Path(store).name if exists(store) else ""
    return OutputFolder(command.folder, owner, bool(config.get("overwrite")), inputs, records, name)


def _tracker(node: Any, driver: "Driver", folder: Path) -> Any:
    """The tracker, if one is chosen. It gets no seeds, since one may have to be forgotten later."""
    if not (make_tracker := factory("tracker", node)):
        return None
    used, name = driver.setup.summary_facts(), driver.source.identity["name"]
    choices = {"learner": used["learner"], "reward": used["reward"], "source": name, "graph": name}
    return build(
        make_tracker, config=driver.settings.saved() | {"trials": 1, "choices": choices}, folder=folder
    )


def _write_results(
    driver: "Driver",
    progress: "CrawlProgress",
    store: str,
    output: OutputFolder,
    forms: list[str],
    tracker: Any,
) -> None:
    """Write the run folder from the store, print the summary, and close the tracker."""
    progress.close()
    result = Result(
        driver.setup.strategy.name, driver.source.identity["name"], 0, 0, driver.settings.budget or 0
    )
    with ExitStack() as stack:
        if tracker is not None:
            stack.callback(tracker.close, result)
        if not driver.has_opened:
            return
        with closing(Database(store, write=False)) as database, reading(database) as reader:
            results = StoreResults(reader, notes=progress.notes)
            if not results.size.num_nodes:
                return
            result.num_nodes, result.num_edges, result.trials = *results.size[1:], [results.trial]
            result.interrupted = driver.stop_reason == INTERRUPTED
            output.owner = results.summary.store_id
            results.publish(output, forms)
            lines = _review_lines(results, driver) if results.review else _crawl_lines(results, driver)
        show("\n".join([*lines, f"Store: {database.path}", f"Run folder: {output.path}"]))
        if tracker is not None:
            tracker.trial(results.trial)


def _review_lines(results: StoreResults, driver: "Driver") -> list[str]:
    assert results.review is not None
    ending = " The budget is spent; a larger one goes on." if driver.stop_reason == "budget_spent" else ""
    return [tally(results.review) + ending, textwrap.fill(results.review.stopping().sentence, 79)]


def _crawl_lines(results: StoreResults, driver: "Driver") -> list[str]:
    """What the crawl has found, and what to do about whatever is missing."""
    summary, info, size = results.summary, results.summary.info, results.size
    spent = counted(info["requests"], "request")
    if info["unit"] == "node":
        spent = f"{counted(summary.nodes_asked, 'probe')} and {spent}"
    ending = _ENDINGS.get(driver.stop_reason, "")
    scope = limit_names({"max_depth": driver.settings.max_depth, "only": driver.settings.only or ()})
    if scope and driver.stop_reason == "nothing_left_to_probe":
        ending = f"Nothing is left to probe within {' and '.join(scope.values())}; null lifts a limit."
    if driver.stop_reason == LONG_WAIT:
        ending += f" {driver.source.wait_hint}"
    found = f"{counted(size.num_nodes, 'node')} and {counted(size.num_edges, 'edge')}"
    lines = [
        f"{found} from {spent}. {ending}".strip(),
        "Nodes: " + ", ".join(f"{count:,} {status}" for status, count in summary.statuses.items()) + ".",
    ]
    if recent := yield_of(summary):
        lines.append(f"Recent yield: {recent}.")
    if summary.kept_out or summary.forgotten:
        lines.append(scope_of(summary))
    if half_read := summary.lists.get("partial"):
        lines.append(f"Lists read in part: {half_read:,}. lists.csv tells how far.")
    if summary.undated:
        lines.append("Lists that were read before this store kept dates have none in lists.csv.")
    if summary.details:
        retry = " retry_failed=true tries the failed ones again." if "failed" in summary.statuses else ""
        lines.append(
            f"nodes.csv tells what was wrong with {sum(summary.details.values()):,}, in its column "
            f"'detail'. Most often: {next(iter(summary.details))}.{retry}"
        )
    seen = f"the attributes seen are: {', '.join(sorted(map(repr, results.nodes.keys))[:20]) or 'none'}."
    for rule in map(AttributeRule, info["only"]):
        if rule.name and rule.name not in results.nodes.keys:
            lines.append(f"No node has the attribute {rule.name!r} that only= names; {seen}")
    if info["reward"] == "target" and info["rule"] is None:
        lines.append("No rule says what a target is. In nodes.csv, 'chance' ranks them by the description.")
    elif info["reward"] == "target":
        targets = sum(node.label == 1 for node in results.reader.node_rows())
        hint = f" Check reward.label; {seen}" if info["rule"] != SCREENING and not targets else ""
        lines.append(f"Targets found: {targets:,} ({info['rule']}).{hint}")
    return lines
