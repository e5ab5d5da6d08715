"""``nolt report``: figures, tables and a page from run folders."""

import argparse
import logging
import textwrap
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NoReturn

from nolt.core.errors import NoltError
from nolt.core.formatting import show
from nolt.runs.ownership import REPORT, OutputFolder

if TYPE_CHECKING:
    from nolt.runs.reader import Run

log = logging.getLogger("nolt")

_USAGE = "nolt report FOLDER... [--out FOLDER] [--baseline LEARNER]"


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
    from nolt.crawl.store.database import opened_store
    from nolt.crawl.store.reader import reading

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
    from nolt.runs.failures import failed_jobs
    from nolt.runs.reader import find_runs

    runs, folder = find_runs(*folders), output.path
    for place, run in enumerate(runs):
        if (run.is_crawl or run.is_review) and scratch not in run.path.parents:
            runs[place] = _up_to_date(run, scratch / f"now-{place}")
        for warning in runs[place].warnings:
            log.warning("%s", warning)
    for failure in failed_jobs(runs):
        log.warning("%s", failure)
    from nolt.analysis.report import write_report

    try:
        with output.replaced() as stage:
            written = write_report(runs, stage, baseline)
    except OSError as error:
        raise NoltError(
            f"Cannot write to {folder} ({error.strerror}). Choose another with --out FOLDER."
        ) from None
    kinds = defaultdict(list)
    for path in written[:-1]:
        kinds[path.stem].append(path.suffix[1:])
    show(f"Read {len(runs)} run{'s' * (len(runs) > 1)} and wrote to {folder}:")
    endings = {stem: own[0] if len(own) == 1 else f"{{{','.join(own)}}}" for stem, own in kinds.items()}
    if names := " ".join(f"{stem}.{ending}" for stem, ending in endings.items()):
        show(textwrap.indent(textwrap.fill(names, 100), "  "))
    for run in runs if len(runs) == 1 and runs[0].methods else ():
        show(f"\n{textwrap.fill(run.methods, 100)}\n")
    show(f"Open {folder / written[-1].name}")


def _parse(argv: list[str]) -> argparse.Namespace:
    def refuse(message: str) -> NoReturn:
        raise NoltError(f"{message[0].upper()}{message[1:]}. Usage: {_USAGE}")

    parser = argparse.ArgumentParser(
        "nolt report",
        description="Draws curves and a ranking and, for a sweep over a generator's options, the gains over "
        "a baseline, each as PNG, PDF and CSV. It also writes one self-contained page, report.html.",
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
