"""A data set's files: found on this machine or downloaded, and then parsed and checked."""

import gzip
import hashlib
import io
import os
import shutil
import tarfile
import tempfile
import time
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.installation import cache_dir
from nolt.graphs.datasets.catalog import Dataset
from nolt.graphs.graph import Graph

_DEEPEST = 3  # levels of subfolders
PAUSES = (0.5, 2.0)  # Seconds before the second and the third attempt.
_CONNECT_SECONDS, _READ_SECONDS = 4, 8  # of silence, after which the next address has its turn
MAX_BYTES = 256 << 20  # The largest data set is under 20 MB unpacked.


class _DownloadFailed(Exception):
    """One attempt to download failed. ``retry`` says whether another could succeed."""

    def __init__(self, reason: str, *, retry: bool = True) -> None:
        super().__init__(reason)
        self.retry = retry


def locate(name: str, copies: Sequence[Dataset]) -> tuple[Dataset, list[Path]]:
    """The first of ``copies`` that is at hand, or else the first that can be downloaded, and its files."""
    cache = cache_dir()
    for copy in copies:
        for folder in _search_path():
            if paths := _files_in(folder, copy):
                return copy, paths
            if (archive := folder / copy.download_name).is_file():
                for inside in copies:
                    if inside.url == copy.url and install(inside, archive, cache):
                        return inside, [cache / file for file in inside.files]
                raise NoltError(f"{archive} is damaged. Delete it, or replace it from {copy.url}.")
    return download(name, copies, cache)


def find_file(name: str) -> Path | None:
    """The file of this name in ``NOLT_DATA_DIR`` or its subfolders, or else in the cache."""
    return next((folder / name for folder in _search_path() if (folder / name).is_file()), None)


def _search_path() -> Iterator[Path]:
    """``NOLT_DATA_DIR``, its subfolders with the nearest first, and then the cache."""
    data_dir = os.environ.get("NOLT_DATA_DIR")
    level = [Path(data_dir).expanduser()] if data_dir else []
    for _ in range(_DEEPEST + 1):
        yield from level
        level = [folder / name for folder in level for name in _names(folder) if os.path.isdir(folder / name)]
    yield cache_dir()


def _names(folder: Path) -> list[str]:
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError:
        return []


def _files_in(folder: Path, copy: Dataset) -> list[Path] | None:
    members = copy.members([name for name in _names(folder) if not os.path.isdir(folder / name)])
    return [folder / member for member in members] if members else None


def download(name: str, copies: Sequence[Dataset], folder: Path) -> tuple[Dataset, list[Path]]:
    """Put the files of the first copy that can be had in ``folder``. They appear only once checked.

    Every address is tried once before any is tried again, so a site that is down costs one short wait.
    """
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f".{name}.lock"):
        for copy in copies:  # Another process may have been fetching it.
            if all((folder / file).is_file() for file in copy.files):
                return copy, [folder / file for file in copy.files]
        failures: dict[str, _DownloadFailed] = {}
        for pause in (0, *PAUSES):
            left = [
                url
                for url in dict.fromkeys(c.url for c in copies)
                if url not in failures or failures[url].retry
            ]
            time.sleep(pause if left else 0)
            for url in left:
                try:
                    copy = _attempt(url, copies, folder)
                except _DownloadFailed as failure:
                    failures[url] = failure
                else:
                    return copy, [folder / file for file in copy.files]
    causes = "; nor from ".join(f"{url}: {failure}" for url, failure in failures.items())
    files = ", or ".join(dict.fromkeys(" and ".join(copy.files) for copy in copies))
    raise NoltError(
        f"Could not download {name} from {causes}. Put {files} (or a download as it is) in {folder}, "
        "or set NOLT_DATA_DIR to the folder that holds your copy."
    )


def install(dataset: Dataset, source: Path, folder: Path) -> bool:
    """Unpack a download into ``folder``. If it is damaged, return false and leave nothing there."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".unpack-") as scratch:
        paths = [Path(scratch, file) for file in dataset.files]
        try:
            _unpack(dataset, source, paths)
        except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
            if isinstance(error, OSError) and error.errno:  # The disk's fault, not the archive's.
                raise
            return False
        if not all(path.is_file() for path in paths) or parse_checked(dataset, paths) is None:
            return False
        for path in paths:
            path.replace(folder / path.name)
    return True


def _attempt(url: str, copies: Sequence[Dataset], folder: Path) -> Dataset:
    import httpx

    with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as scratch:
        path = Path(scratch, PurePosixPath(url).name)
        try:
            fetch(url, path)
            for copy in copies:
                if copy.url == url and copy.labels_url:
                    fetch(copy.labels_url, path.with_name(copy.files[1]))
        except httpx.HTTPError as error:
            raise _DownloadFailed(str(error).rstrip(".") or type(error).__name__) from None
        for copy in copies:
            if copy.url == url and install(copy, path, folder):
                return copy
    raise _DownloadFailed("the download is damaged (its content is not the expected graph)")


def fetch(url: str, path: Path) -> Path:
    """Download one file, with a progress bar."""
    import httpx
    from tqdm import tqdm

    timeout = httpx.Timeout(_READ_SECONDS, connect=_CONNECT_SECONDS)
    with httpx.stream("GET", url, follow_redirects=True, timeout=timeout) as response:
        status = response.status_code
        if status != 200:
            raise _DownloadFailed(
                f"the server answered {status}", retry=status >= 500 or status in (408, 429)
            )
        length = response.headers.get("content-length", "")
        total = int(length) if length.isdigit() else None
        bar = tqdm(desc=path.name, total=total, unit="B", unit_scale=True, leave=False, disable=None)
        with path.open("wb") as out, bar:
            for chunk in response.iter_bytes():
                bar.update(out.write(chunk))
                if out.tell() > MAX_BYTES:
                    raise _DownloadFailed("the answer is far larger than the data set", retry=False)
    return path


def _unpack(dataset: Dataset, source: Path, paths: list[Path]) -> None:
    """Write the wanted members to ``paths``. Names in an archive are matched, never used as paths."""

    def save(members: list[str], read: Callable[[str], bytes]) -> None:
        for path, member in zip(paths, dataset.members(members) or (), strict=False):
            path.write_bytes(read(member))

    if source.suffix == ".zip":
        with zipfile.ZipFile(source) as archive:
            save([item.filename for item in archive.infolist() if item.file_size <= MAX_BYTES], archive.read)
    elif ".tar" in source.suffixes:
        with tarfile.open(source) as tar:
            small = [item.name for item in tar if item.isfile() and item.size <= MAX_BYTES]
            save(small, lambda member: (tar.extractfile(member) or io.BytesIO()).read())
    else:
        shutil.copyfile(source, paths[0])
        for labels in paths[1:]:
            if (beside := source.with_name(labels.name)).is_file():
                shutil.copyfile(beside, labels)


def parse_checked(dataset: Dataset, paths: Sequence[Path], directed: bool = False) -> Graph | None:
    """The graph in the edge file and the label file, or ``None`` unless it is the data set's own."""
    try:
        graph = parse(paths, directed, dataset.label_columns)
    except (ValueError, IndexError, KeyError, EOFError, gzip.BadGzipFile, zlib.error):
        return None
    return graph if digest(graph) == dataset.digest else None


def parse(paths: Sequence[Path], directed: bool = False, label_columns: tuple[int, int] = (0, 1)) -> Graph:
    """Read an edge file of whole numbers and, if there is a second path, its labels."""
    ids, ends = np.unique(_pairs(paths[0]), return_inverse=True)
    graph = Graph.from_edges(ends[:, 0], ends[:, 1], len(ids), ids=ids, directed=directed)
    if len(paths) == 1:
        return graph
    if ".csv" in paths[1].suffixes:
        rows = (line.split(",") for line in _lines(paths[1]) if line[:1].isdigit())
        label_of = {int(row[label_columns[0]]): row[label_columns[1]].strip() for row in rows}
    else:  # KONECT: line i belongs to node i.
        label_of = dict(enumerate((line.strip() for line in _lines(paths[1])), start=1))
    return replace(graph, labels=np.array([label_of[node] for node in ids.tolist()]))


def digest(graph: Graph) -> str:
    """SHA-256 of the sorted edge list, in the data set's own ids, followed by the labels."""
    content = hashlib.sha256(graph.ids_of(graph.edges()).astype("<i8").tobytes())
    if graph.labels is not None:
        content.update("\n".join(graph.labels.tolist()).encode())
    return content.hexdigest()


def _lines(path: Path) -> list[str]:
    data = path.read_bytes()
    return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig").splitlines()


def _pairs(path: Path) -> np.ndarray:
    """``int64[rows, 2]``, the first two numbers of each line that starts with a digit."""
    rows = [line.replace(",", " ") for line in _lines(path) if line[:1].isdigit()]
    with warnings.catch_warnings(action="ignore"):  # An empty file is reported by its digest.
        return np.loadtxt(rows, dtype=np.int64, usecols=(0, 1), ndmin=2)
