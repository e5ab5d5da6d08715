"""The choice of device."""

import torch

from nolt.core.errors import NoltError


def resolve_device(name: str | torch.device) -> torch.device:
    """``cpu``, ``cuda`` (or ``cuda:N``), ``mps``, or ``auto`` for the first of those GPUs that is present."""
    if isinstance(name, torch.device):
        return name
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    kind, colon, index = str(name).partition(":")
    if kind not in ("cpu", "cuda", "mps") or (colon and not (kind == "cuda" and index.isdecimal())):
        raise NoltError(f"device must be one of cpu, cuda, cuda:N, mps, auto, not {name!r}.")
    if (kind == "cuda" and int(index or 0) >= torch.cuda.device_count()) or (
        kind == "mps" and not torch.backends.mps.is_available()
    ):
        raise NoltError(
            f"device={name} was asked for, but PyTorch finds no such GPU. Use device=cpu or auto."
        )
    return torch.device(kind, int(index)) if index else torch.device(kind)
