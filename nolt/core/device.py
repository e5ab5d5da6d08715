"""The choice of device."""

import torch

from nolt.core.errors import NoltError


def choices_for(name: str) -> list[torch.device]:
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

    ``auto`` is the CPU here. A simulation, which can time a GPU first, has settled it by now; see
    :func:`nolt.simulation.devices.working_device`.
    """
    return name if isinstance(name, torch.device) else choices_for(name)[-1]
