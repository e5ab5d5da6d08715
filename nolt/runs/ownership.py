"""The rule for a folder of results: nolt replaces only what it wrote itself, for the same work.

A hidden file lists what was written, with each file's digest. New files are made in a folder of their own
and then take the place of the old ones, so that all are of one moment.
A lock keeps two jobs from writing at once.
"""

import contextlib
import hashlib
import json
import logging
import os
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nolt.core.errors import NoltError

LISTING, STAGE, FORMAT_VERSION = ".nolt.json", ".writing", 1
#: The owners of files that are no store's results.
REPORT, SUGGESTIONS, BENCHMARK = OTHER_OWNERS = "report", "suggestions", "benchmark"
_CRAWL_FILES = """summary.json config.yaml steps.csv initial_nodes.csv weights.csv metrics.csv
    nodes.csv edges.csv lists.csv graph.gexf graph.graphml graph.ris"""
_EDIT_SECONDS = 10  # A file that is this much newer than its folder's summary has been edited since.

#: For each owner, the digest of each of its files.
Listing = dict[str, dict[str, str]]


class OutputFolder:
    """A folder that is about to be written to.

    Args:
        owner: names the work, such as a store's id. A folder of other work is not replaced.
        overwrite: replace other files too, though never one of the ``inputs``.
        inputs: the files that the work reads.
        imported: those of the inputs whose edits are now in the store, so that nothing is lost with them.
        store: the name of the store's file, by which folders from before 0.3.0 are recognised.
    """

    def __init__(
        self,
        path: str | Path,
        owner: str,
        overwrite: bool = False,
        inputs: Iterable[str | Path] = (),
        imported: Iterable[str | Path] = (),
        store: str = "",
    ) -> None:
        self.path, self.owner, self.overwrite, self.store = Path(path).expanduser(), owner, overwrite, store
        self._inputs = [path for own in inputs if (path := Path(own).expanduser()).exists()]
        self._imported = {_digest(path) for own in imported if (path := Path(own).expanduser()).is_file()}

    def written(self) -> dict[str, set[str]]:
        """The files of this work, each with the digests that it may have. A kill may have left two lists."""
        files: dict[str, set[str]] = {}
        for listing in (self._unlisted() | _listing(self.path), _listing(self.path / STAGE)):
            for name, digest in listing.get(self.owner, {}).items():
                files.setdefault(name, set()).add(digest)
        return files

    def results(self) -> set[str]:
        """The files that nolt wrote here for any store."""
        listing = _listing(self.path).items()
        others = (name for owner, files in listing if owner not in OTHER_OWNERS for name in files)
        return {*self.written(), *others}

    def check(self, names: Collection[str]) -> None:
        """Refuse if replacing these files would lose anything."""
        if self.path.exists() and not (self.path.is_dir() and os.access(self.path, os.W_OK)):
            raise NoltError(f"{self.path} cannot be written to. Choose another folder.")
        written = self.written()
        for name in sorted(names):
            if not (path := self.path / name).exists():
                continue
            if name in written and path.is_file() and _digest(path) in written[name] | self._imported:
                continue
            if (
                any(path.samefile(own) or own.samefile(self.path) for own in self._inputs)
                and name not in written
            ):
                raise NoltError(f"This would replace its own input, {path}. Choose another folder.")
            if self.overwrite and not any(map(path.samefile, self._inputs)):
                continue
            fault = (
                "has been edited since nolt wrote it" if name in written else "is not a result of this work"
            )
            ways = "Choose another folder, or add overwrite=true to replace it."
            if name in written and path.stem == "records":
                ways = f"To take in its decisions, run nolt screen with records={path}. {ways}"
            raise NoltError(f"{path} {fault}. {ways}")

    @contextmanager
    def replaced(self, stale: Collection[str] = ()) -> Iterator[Path]:
        """A folder for the new files. Those named in ``stale`` are removed unless they are written anew."""
        stage, listing = self.path / STAGE, _listing(self.path)
        listing[self.owner] = {
            name: own if len(digests) > 1 and (own := _digest(self.path / name)) in digests else min(digests)
            for name, digests in self.written().items()
            if (self.path / name).is_file()
        }
        if _listing(stage):  # Before it is cleared, note which of its files a kill has left in place.
            _write_listing(self.path, listing)
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir(parents=True)
        try:
            yield stage
            files = {path.name: _digest(path) for path in sorted(stage.iterdir())}
            self.check({*files, *stale})
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            raise
        for listed in listing.values():
            for name in (*files, *stale):
                listed.pop(name, None)
        listing[self.owner] |= files
        _write_listing(stage, listing)
        for name in set(stale) - files.keys():
            (self.path / name).unlink(missing_ok=True)
        for name in (*files, LISTING):
            (stage / name).replace(self.path / name)
        stage.rmdir()

    def clear(self) -> None:
        """Remove the files of this work that nobody has edited."""
        for name, digests in self.written().items():
            if (path := self.path / name).is_file() and _digest(path) in digests:
                path.unlink()
        with suppress(OSError):
            if [path.name for path in self.path.iterdir()] in ([], [LISTING]):
                shutil.rmtree(self.path)

    def _unlisted(self) -> Listing:
        """Before 0.3.0 there was no list. A summary or a page tells the owner, and a file's time an edit."""
        if (self.path / LISTING).exists():
            return {}
        try:
            if self.owner == REPORT:
                last = self.path / "report.html"
                names = ["report.html", "methods.txt"] if b"nolt report" in last.read_bytes() else []
                figures = (
                    pdf for pdf in self.path.glob("*.pdf") if names and b"Matplotlib" in pdf.read_bytes()
                )
                names += [pdf.stem + ending for pdf in figures for ending in (".pdf", ".png", ".csv")]
            elif self.owner == BENCHMARK:
                last = self.path / "trials.csv"
                is_nolts = last.read_bytes().startswith(b"format_version,task,learner,trial,")
                names = [last.name, "chances.csv", "benchmark.csv", "benchmark.tex", "benchmark.pdf"]
                names = names if is_nolts else []
            else:
                last = self.path / "summary.json"
                facts = json.loads(last.read_bytes())["crawl"]
                names = _CRAWL_FILES.split() if Path(facts["store"]).name == self.store else []
                names += (
                    ["records.csv", "records.ris", "decisions.csv"] if names and "review" in facts else []
                )
        except (OSError, ValueError, LookupError, TypeError):
            return {}
        latest = last.stat().st_mtime + _EDIT_SECONDS
        paths = [path for name in names if (path := self.path / name).is_file()]
        return {
            self.owner: {path.name: _digest(path) if path.stat().st_mtime <= latest else "" for path in paths}
        }


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listing(folder: Path) -> Listing:
    """A list that cannot be read vouches for nothing. Nor does it for a file in another folder."""
    try:
        saved = json.loads((folder / LISTING).read_bytes())
        owners = saved["files"].items() if saved["format_version"] <= FORMAT_VERSION else ()
        return {
            owner: {name: digest for name, digest in files.items() if Path(name).name == name}
            for owner, files in owners
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _write_listing(folder: Path, listing: Listing) -> None:
    saved = {"format_version": FORMAT_VERSION, "files": {owner: own for owner, own in listing.items() if own}}
    (folder / LISTING).write_text(json.dumps(saved, indent=2) + "\n", encoding="utf-8")


log = logging.getLogger("nolt")


@contextlib.contextmanager
def remove_if_empty(folder: Path) -> Iterator[None]:
    """Afterwards remove those of ``folder`` and its parents that are new and still empty."""
    new = [path for path in (folder.absolute(), *folder.absolute().parents) if not os.path.exists(path)]
    try:
        yield
    finally:
        for path in new:
            with contextlib.suppress(OSError):
                path.rmdir()


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Wait for any other job in ``folder``. The lock is on the folder itself, so it leaves no file."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            with contextlib.suppress(OSError):  # some network file systems have no such locks
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    log.info("Waiting for another job that is writing to %s.", folder)
                    fcntl.flock(handle, fcntl.LOCK_EX)
        yield
