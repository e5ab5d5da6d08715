"""``nolt report``: figures, tables and a page from run folders."""

import argparse
import json
import logging
import textwrap
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NoReturn

from nolt.core.errors import NoltError
from nolt.runs.ownership import REPORT, OutputFolder

if TYPE_CHECKING:
    from nolt.runs.reader import Run

log = logging.getLogger("nolt")

_FACTS_VERSION = 1
_USAGE = "nolt report FOLDER... [--out FOLDER] [--baseline LEARNER]"
# A run folder may come from anyone, so its config is never allowed to name other code than this.
_BUILT_IN = (
    "nolt.graphs.datasets.load_dataset",
    *(f"nolt.graphs.generators.{name}" for name in ("er", "ba", "bter", "lfr", "regular")),
)


def main(argv: list[str]) -> None:
    arguments = _parse(argv)
    first = arguments.folders[0]
    with TemporaryDirectory() as scratch:
        folders = [_as_folder(path, Path(scratch, str(i))) for i, path in enumerate(arguments.folders)]
        out = arguments.out or (first.parent if first.is_file() else first) / REPORT
        _report(folders, OutputFolder(out, REPORT, arguments.overwrite), arguments.baseline, Path(scratch))


def _as_folder(path: Path, scratch: Path) -> Path:
    """A store is reported through a run folder that is written for the purpose."""
    with suppress(OSError), path.open("rb") as file:
        if file.read(15) != b"SQLite format 3":
            return path
    if not path.is_file():
        return path
    from nolt.cli.store_folder import StoreResults
    from nolt.crawl.store.reading import reading
    from nolt.crawl.stored import opened_store

    with opened_store(path) as database, reading(database) as reader:
        results = StoreResults(reader)
        if not results.size.num_nodes:
            raise NoltError(f"{path} holds no node yet. Run its crawl first.")
        results.write(scratch / path.name)
    return scratch / path.name


def _up_to_date(run: "Run", scratch: Path) -> "Run":
    """A review is reported as its store stands now, and so is a crawl that has forgotten somebody since.

    The folder of another crawl may be kept as it was on purpose, so it only says that its store has moved on.
    """
    from nolt.crawl.store.database import Database
    from nolt.crawl.summary import summarize
    from nolt.runs.reader import Run

    facts = run.summary["crawl"]
    if "store" not in facts:
        run.warnings.append(
            f"This is an export of {facts.get('exported')}. It shows nothing that changed since."
        )
        return run
    name = Path(str(facts["store"]))
    for store in (
        name,
        run.path.parent / name.name,
        run.path / name.name,
    ):  # The two may have moved together.
        with suppress(NoltError), closing(Database(store, write=False)) as database:
            now = summarize(database)
            if now.store_id != facts.get("store_id", now.store_id if store == name else None):
                continue
            if (run.is_review and database.is_review()) or now.forgotten > facts.get("forgotten", 0):
                return Run(_as_folder(store, scratch))
            if now.info["requests"] != facts.get("requests"):
                run.warnings.append(
                    f"{store.name} has changed since this folder was written. "
                    "Report the store itself for its present state."
                )
            return run
    if run.is_review:
        run.warnings.append(f"{name.name} was not found, so this is the review as it was last exported.")
    return run


def _report(folders: list[Path], output: OutputFolder, baseline: str | None, scratch: Path) -> None:
    from nolt.runs.reader import find_runs

    runs, folder = find_runs(*folders), output.path
    for place, run in enumerate(runs):
        if (run.is_crawl or run.is_review) and scratch not in run.path.parents:
            runs[place] = _up_to_date(run, scratch / f"now-{place}")
        for warning in runs[place].warnings:
            log.warning("%s", warning)
    from nolt.analysis.report import write_report

    try:
        with output.replaced() as stage:
            written = write_report(runs, stage, GraphFacts(folder / "graphs.json"), baseline)
    except OSError as error:
        raise NoltError(
            f"Cannot write to {folder} ({error.strerror}). Choose another with --out FOLDER."
        ) from None
    kinds = defaultdict(list)
    for path in written[:-1]:
        kinds[path.stem].append(path.suffix[1:])
    print(f"Read {len(runs)} run{'s' * (len(runs) > 1)} and wrote to {folder}:")
    endings = {stem: own[0] if len(own) == 1 else f"{{{','.join(own)}}}" for stem, own in kinds.items()}
    if names := " ".join(f"{stem}.{ending}" for stem, ending in endings.items()):
        print(textwrap.indent(textwrap.fill(names, 100), "  "))
    for run in runs if len(runs) == 1 and runs[0].methods else ():
        print(f"\n{textwrap.fill(run.methods, 100)}\n")
    print(f"Open {folder / written[-1].name}")


def _parse(argv: list[str]) -> argparse.Namespace:
    def refuse(message: str) -> NoReturn:
        raise NoltError(f"{message[0].upper()}{message[1:]}. Usage: {_USAGE}")

    parser = argparse.ArgumentParser(
        "nolt report",
        description="Draws the paper's figures and tables for runs of its experiments, curves and a ranking "
        "for any other runs (each as PNG, PDF and CSV), and one self-contained page, report.html.",
    )
    parser.error = refuse  # type: ignore[method-assign]
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="of a run, a sweep or a crawl; or a crawl's store",
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        metavar="FOLDER",
        help="default: report/ in the first FOLDER, or beside a store",
    )
    parser.add_argument(
        "--baseline",
        metavar="LEARNER",
        help="give paired gains over this learner, or a variant such as 'htr learner.k=4' (default: htr)",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace files that are not an earlier report's"
    )
    words = ["--overwrite" if word == "overwrite=true" else word for word in argv]
    return parser.parse_intermixed_args(
        [f"--{word}" if word.startswith("baseline=") else word for word in words]
    )


class GraphFacts:
    """Measures the built-in graph that a run used, and keeps the figures in ``path`` for the next report."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.refused: set[str] = set()
        try:
            saved = json.loads(path.read_bytes())
            self.known = dict(saved["graphs"]) if saved["format_version"] == _FACTS_VERSION else {}
        except (OSError, ValueError, LookupError, TypeError):  # only a cache
            self.known = {}

    def __call__(self, run: "Run") -> dict[str, Any] | None:
        node, size = run.setting("graph", {}), [run.summary["graph"].get(key) for key in ("nodes", "edges")]
        key = json.dumps([node, size], sort_keys=True, default=str)
        if key not in self.known and key not in self.refused:
            try:
                self.known[key] = _measure(node, size)
            except NoltError as error:
                self.refused.add(key)
                log.warning(
                    "The graph of %s is left out of the figures that need its statistics. %s", run.path, error
                )
            else:
                self.path.write_text(json.dumps({"format_version": _FACTS_VERSION, "graphs": self.known}))
        return self.known.get(key)


def _measure(node: Any, size: list[Any]) -> dict[str, Any]:
    plain = isinstance(node, dict) and not any(isinstance(value, dict | list) for value in node.values())
    if not plain or node.get("_target_") not in _BUILT_IN:
        raise NoltError("Only built-in graphs are measured.")
    from nolt.cli.build import load_graph
    from nolt.graphs import stats

    graph = load_graph(node | {"x": None})
    if [graph.num_nodes, graph.num_edges] != size:
        raise NoltError("Its settings now give a graph of another size. Run that job again.")
    distributions = {
        "degrees": stats.degree_distribution(graph),
        "clustering": stats.clustering_by_degree(graph),
        "components": stats.component_sizes(graph),
    }
    return stats.describe(graph) | {key: [x.tolist(), y.tolist()] for key, (x, y) in distributions.items()}
