"""Fetch a data set into the cache."""

import shutil
import tarfile
import tempfile
import time
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

import httpx
from filelock import FileLock
from tqdm import tqdm

from nolt.core.errors import NoltError
from nolt.graphs.datasets.catalog import Dataset
from nolt.graphs.datasets.parse import parse_checked

PAUSES = (0.5, 2.0)  # Seconds before the second and the third attempt.
MAX_BYTES = 256 << 20  # The largest data set is under 5 MB unpacked.


class _Failed(Exception):
    """One attempt failed."""

    def __init__(self, reason: str, *, retry: bool = True) -> None:
        super().__init__(reason)
        self.retry = retry


def download(name: str, dataset: Dataset, folder: Path) -> list[Path]:
    """Put the data set's files in ``folder`` and return their paths. They appear only once checked."""
    paths = [folder / file for file in dataset.files]
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f".{name}.lock"):
        if all(path.is_file() for path in paths):  # Another process was fetching it.
            return paths
        for pause in (*PAUSES, None):
            try:
                _attempt(dataset, folder)
                break
            except _Failed as failure:
                if pause is None or not failure.retry:
                    raise NoltError(
                        f"Could not download {name} from {dataset.url}: {failure}. Put "
                        f"{' and '.join(dataset.files)} (or that download as it is) in {folder}, "
                        "or set NOLT_DATA_DIR to the folder that holds your copy."
                    ) from None
                time.sleep(pause)
    return paths


def install(dataset: Dataset, source: Path, folder: Path) -> bool:
    """Unpack a download into ``folder``. If it is damaged, return false and leave nothing there."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".unpack-") as scratch:
        paths = [Path(scratch, file) for file in dataset.files]
        try:
            _unpack(source, paths)
        except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
            if isinstance(error, OSError) and error.errno:  # The disk's fault, not the archive's.
                raise
            return False
        if not all(path.is_file() for path in paths) or parse_checked(dataset, paths) is None:
            return False
        for path in paths:
            path.replace(folder / path.name)
    return True


def _attempt(dataset: Dataset, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as scratch:
        path = Path(scratch, PurePosixPath(dataset.url).name)
        try:
            _fetch(dataset.url, path)
        except httpx.HTTPError as error:
            raise _Failed(str(error).rstrip(".") or type(error).__name__) from None
        if not install(dataset, path, folder):
            raise _Failed("the download is damaged (its content is not the expected graph)")


def _fetch(url: str, path: Path) -> None:
    with httpx.stream("GET", url, follow_redirects=True, timeout=httpx.Timeout(30, connect=5)) as response:
        status = response.status_code
        if status != 200:
            raise _Failed(f"the server answered {status}", retry=status >= 500 or status in (408, 429))
        length = response.headers.get("content-length", "")
        total = int(length) if length.isdigit() else None
        bar = tqdm(desc=path.name, total=total, unit="B", unit_scale=True, leave=False, disable=None)
        with path.open("wb") as out, bar:
            for chunk in response.iter_bytes():
                bar.update(out.write(chunk))
                if out.tell() > MAX_BYTES:
                    raise _Failed("the answer is far larger than the data set", retry=False)


def _unpack(source: Path, paths: list[Path]) -> None:
    """Write the wanted members to ``paths``. Names in an archive are matched, never used as paths."""
    wanted = {path.name.removesuffix(".gz"): path for path in paths}

    def save(member: str, size: int, stream: IO[bytes] | None) -> None:
        path = wanted.get(PurePosixPath(member).name.removesuffix(".gz"))
        if path and stream and size <= MAX_BYTES:
            path.write_bytes(stream.read())

    if source.suffix == ".zip":
        with zipfile.ZipFile(source) as archive:
            for entry in archive.infolist():
                with archive.open(entry) as stream:
                    save(entry.filename, entry.file_size, stream)
    elif ".tar" in source.suffixes:
        with tarfile.open(source) as tar:
            for item in tar:
                save(item.name, item.size, tar.extractfile(item) if item.isfile() else None)
    else:
        shutil.copyfile(source, paths[0])
