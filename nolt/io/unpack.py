"""Compression and archives, told by content and undone into a scratch folder."""

import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.options import OptionNeeded

_PACKINGS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ\x00": "xz",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"\x04\x22\x4d\x18": "lz4",
    rb"(?s).{257}ustar[\0 ]": "tar",
    rb"PK(\x03\x04|\x05\x06)": "zip",
}
_PACKED_SUFFIX = re.compile(r"\.(t?gz|gzip|t?bz2|t?xz|zst|lz4)$", re.IGNORECASE)
_BESIDE_THE_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|(readme|licen[cs]e|meta\.)[^/]*$)", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
_LAYERS = 4


def existing_file(path: object, key: str, in_folder: str) -> Path:
    """The file that the setting ``key`` names. A crawl's run folder stands for its file ``in_folder``."""
    if path is None or path == "":
        raise NoltError(f"{key} is empty. Set it to a file.")
    file = Path(os.path.expanduser(path if isinstance(path, os.PathLike) else str(path)))
    if os.path.isdir(file):
        if not os.path.isfile(file / in_folder):
            raise NoltError(f"{file} is a folder. Set {key} to a file in it.")
        return file / in_folder
    if not os.path.exists(file):
        raise NoltError(f"{file} does not exist (looked from {Path.cwd()}). Check {key}.")
    return file


@contextmanager
def unpacked(
    file: Path, member: str | None, likely: str, limit: int | None = None, advice: str | None = None
) -> Iterator[Path]:
    """Yield the file unpacked, and put its name before the message of any fault found meanwhile.

    Args:
        member: which file of an archive to take.
        likely: a pattern for the name to take from among several, when ``member`` is not given.
        limit: the most bytes that it may hold, if fewer than a graph's file may.
        advice: what to say in place of naming a graph's option, for a file that has no options.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="nolt-") as scratch:
            yield _unpack(file, Path(scratch), member, likely, limit or limits.FILE_BYTES)
    except NoltError as error:
        message = f"{error.cause} {advice}" if advice and isinstance(error, OptionNeeded) else str(error)
        raise NoltError(f"Cannot read {file}: {' '.join(message.splitlines())}") from None
    except OSError as error:
        raise NoltError(f"Cannot read {file}: {error}. Check its permissions and the free space.") from None
    except MemoryError:
        raise NoltError(f"Cannot read {file}: there is not enough memory. Save a part of it.") from None


def zipped_format(names: list[str]) -> str | None:
    """The format of a zip file that is a document, not an archive."""
    if "[Content_Types].xml" in names or "mimetype" in names:
        return "xlsx"
    if any(name.endswith("/data.pkl") for name in names):
        return "pyg"
    return "numpy" if names and all(name.endswith(".npy") for name in names) else None


def _unpack(path: Path, scratch: Path, member: str | None, likely: str, limit: int) -> Path:
    """The plain file: ``path`` itself, or its content in ``scratch`` under the name that it had inside."""
    import pyarrow

    packed = path.stat().st_size
    limits.check_bytes(packed, limit)

    def copy(stream: IO[bytes] | None, name: str) -> Path:
        assert stream is not None
        target = Path(tempfile.mkdtemp(dir=scratch), PurePosixPath(name).name.strip(".") or "data")
        with stream, target.open("wb") as out:
            while chunk := stream.read(1 << 20):
                out.write(chunk)
                _check_size(out.tell(), packed or limit, limit)
        return target

    if not path.is_file():  # A pipe can be read only once.
        path = copy(path.open("rb"), path.name)
    for _ in range(_LAYERS):
        with path.open("rb") as file:
            head = file.read(512)
        packing = next((name for magic, name in _PACKINGS.items() if re.match(magic, head)), None)
        if packing is None:
            return path
        try:
            if packing == "tar":
                with tarfile.open(path) as tar:
                    name = _choose([item.name for item in tar if item.isfile()], member, likely)
                    path = copy(tar.extractfile(name), name)
            elif packing == "zip":
                with zipfile.ZipFile(path) as archive:
                    if zipped_format(archive.namelist()):
                        size = sum(entry.file_size for entry in archive.infolist())
                        _check_size(size, packed or limit, min(limit, limits.DOCUMENT_BYTES))
                        return path
                    name = _choose([name for name in archive.namelist() if name[-1:] != "/"], member, likely)
                    path = copy(archive.open(name), name)
            else:
                stream = lzma.open(path) if packing == "xz" else pyarrow.input_stream(path, packing)  # noqa: SIM115
                path = copy(stream, _PACKED_SUFFIX.sub("", path.name))
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno:  # The disk's fault, not the archive's.
                raise
            raise NoltError(f"it cannot be unpacked ({error}). Get a whole copy, or unpack it.") from None
    raise NoltError(f"it is packed {_LAYERS} times or more, which is the limit. Unpack it yourself.")


def _check_size(size: int, packed: int, limit: int) -> None:
    limits.check_bytes(size, limit)
    if size > max(limits.UNPACK_FREE_BYTES, limits.UNPACK_RATIO * packed):
        raise NoltError(
            f"it unpacks to more than {limits.UNPACK_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it yourself."
        )


def _choose(names: list[str], member: str | None, likely: str) -> str:
    if not names:
        raise NoltError("the archive is empty. Get a whole copy.")
    found = [name for name in names if not _BESIDE_THE_DATA.search(name)]
    if member is not None:
        found = [name for name in names if member in (name, PurePosixPath(name).name)]
    elif len(found) > 1:
        found = [name for name in found if re.search(likely, PurePosixPath(name).name, re.IGNORECASE)]
    if len(found) != 1:
        raise OptionNeeded(
            f"the archive holds {', '.join(names[:12])}.", "Choose one with graph.member=NAME."
        )
    return found[0]
