"""Choosing a device, moving arrays to it, and reading tensors from a file."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError


def candidate_devices(name: str) -> list[torch.device]:
    """The one device that is named. For ``auto``, the GPUs that are present and then the CPU."""
    if name == "auto":
        present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
        return [torch.device(kind) for kind in present if present[kind]]
    kind, colon, index = str(name).partition(":")
    if kind not in ("cpu", "cuda", "mps") or (colon and not (kind == "cuda" and index.isdecimal())):
        raise NoltError(f"device must be one of cpu, cuda, cuda:N, mps, auto, not {name!r}.")
    if (kind == "cuda" and int(index or 0) >= torch.cuda.device_count()) or (
        kind == "mps" and not torch.backends.mps.is_available()
    ):
        raise NoltError(
            f"device={name} was asked for, but PyTorch finds no such GPU. Use device=cpu or auto."
        )
    return [torch.device(kind, int(index)) if index else torch.device(kind)]


def resolve_device(name: str | torch.device) -> torch.device:
    """``cpu``, ``cuda`` (or ``cuda:N``) or ``mps``.

    ``auto`` is the CPU here. A simulation times a GPU beforehand, and replaces ``auto``; see
    :func:`nolt.simulation.devices.working_device`.
    """
    return name if isinstance(name, torch.device) else candidate_devices(name)[-1]


def load_tensors(path: Path) -> Any:
    """Read what ``torch.save`` wrote, if it is tensors and plain values.

    The file is a ZIP archive. Its members must pass their checksums, which torch itself does not test.
    """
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


def to_device(array: np.ndarray, device: torch.device) -> torch.Tensor:
    """``array`` on ``device``, without waiting for it; on the CPU, a view.

    Only CUDA is known to have read pageable memory by the time that a non-blocking copy returns.
    """
    tensor = torch.from_numpy(array)
    return tensor if device.type == "cpu" else tensor.to(device, non_blocking=device.type == "cuda")


def numpy_views(rows: torch.Tensor, *others: torch.Tensor) -> list[Any]:
    """On the CPU, NumPy views of the tensors, since NumPy is several times as quick on small arrays."""
    tensors = [rows, *others]
    return [tensor.numpy() for tensor in tensors] if rows.is_cpu and not rows.requires_grad else tensors


def widest_float(device: torch.device | None) -> torch.dtype:
    """``float64``, except on Apple GPUs, which lack it."""
    return torch.float32 if device is not None and device.type == "mps" else torch.float64
