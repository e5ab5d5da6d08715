"""Fetch a data set into the cache."""

import io
import shutil
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import httpx
from filelock import FileLock
from tqdm import tqdm

from nolt.core.errors import NoltError
from nolt.graphs.datasets.catalog import Dataset
from nolt.graphs.datasets.parse import parse_checked

PAUSES = (0.5, 2.0)  # Seconds before the second and the third attempt.
TIMEOUT = httpx.Timeout(8, connect=4)  # Seconds of silence, after which the next address has its turn.
MAX_BYTES = 256 << 20  # The largest data set is under 20 MB unpacked.


class _Failed(Exception):
    """One attempt failed."""

    def __init__(self, reason: str, *, retry: bool = True) -> None:
        super().__init__(reason)
        self.retry = retry


def download(name: str, copies: Sequence[Dataset], folder: Path) -> tuple[Dataset, list[Path]]:
    """Put the files of the first copy that can be had in ``folder``. They appear only once checked.

    Every address is tried once before any is tried again, so a site that is down costs one short wait.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f".{name}.lock"):
        for copy in copies:  # Another process may have been fetching it.
            if all((folder / file).is_file() for file in copy.files):
                return copy, [folder / file for file in copy.files]
        failures: dict[str, _Failed] = {}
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
                except _Failed as failure:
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
    with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as scratch:
        path = Path(scratch, PurePosixPath(url).name)
        try:
            fetch(url, path)
            for copy in copies:
                if copy.url == url and copy.labels_url:
                    fetch(copy.labels_url, path.with_name(copy.files[1]))
        except httpx.HTTPError as error:
            raise _Failed(str(error).rstrip(".") or type(error).__name__) from None
        for copy in copies:
            if copy.url == url and install(copy, path, folder):
                return copy
    raise _Failed("the download is damaged (its content is not the expected graph)")


def fetch(url: str, path: Path) -> Path:
    with httpx.stream("GET", url, follow_redirects=True, timeout=TIMEOUT) as response:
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
    return path


def _unpack(dataset: Dataset, source: Path, paths: list[Path]) -> None:
    """Write the wanted members to ``paths``. Names in an archive are matched, never used as paths."""

    def save(members: list[str], read: Callable[[str], bytes]) -> None:
        for path, member in zip(paths, dataset.members(members) or (), strict=False):
            path.write_bytes(read(member))

    if source.suffix == ".zip":
        with zipfile.ZipFile(source) as archive:
            save([each.filename for each in archive.infolist() if each.file_size <= MAX_BYTES], archive.read)
    elif ".tar" in source.suffixes:
        with tarfile.open(source) as tar:
            small = [item.name for item in tar if item.isfile() and item.size <= MAX_BYTES]
            save(small, lambda member: (tar.extractfile(member) or io.BytesIO()).read())
    else:
        shutil.copyfile(source, paths[0])
        for labels in paths[1:]:
            if (beside := source.with_name(labels.name)).is_file():
                shutil.copyfile(beside, labels)
