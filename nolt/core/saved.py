"""Reading what ``torch.save`` wrote, with a check that torch itself leaves out."""

import io
import zipfile
from pathlib import Path
from typing import Any

import torch


def load_whole(path: Path) -> Any:
    """Tensors and plain values. The file is a ZIP archive, whose members must pass their checksums."""
    content = path.read_bytes()
    if content.startswith(b"PK"):
        # torch is given only what has been checked, so damage to the archive's own fields cannot mislead it.
        with (
            zipfile.ZipFile(io.BytesIO(content)) as saved,
            zipfile.ZipFile(whole := io.BytesIO(), "w") as copy,
        ):
            for name in saved.namelist():
                copy.writestr(name, saved.read(name))
        content = whole.getvalue()
    return torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
