"""Folder names that follow from overrides alone, so that a sweep finds its own earlier work."""

import hashlib
import re
from collections.abc import Sequence

from omegaconf import DictConfig, OmegaConf

from nolt.cli.overrides import key_of
from nolt.cli.schema import INCIDENTAL

_LONGEST = 120
_UNNAMED = (*INCIDENTAL, "baseline", "entries")


def folder_name(overrides: Sequence[str]) -> str:
    """The overrides that change results, sorted. A digest keeps names apart that were cut or cleaned.

    >>> folder_name(["learner=htr", "workers=1", "graph=cora"])
    'graph=cora,learner=htr'
    >>> folder_name(["graph.path='a/b.csv'"])
    'graph.path=a_b.csv-...'
    """
    last = {key_of(line): line.lstrip("+") for line in overrides}
    name = ",".join(last[key] for key in sorted(last) if re.split("[./]", key)[0] not in _UNNAMED)
    name = re.sub(r"'([\w.-]+)'", r"\1", name) or "default"
    safe = re.sub(r"[^\w.,=+-]+", "_", name.replace("'", ""), flags=re.ASCII)
    if safe == name and len(name) <= _LONGEST:
        return name
    return f"{safe[:_LONGEST]}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def resolve_folder_name(*, _root_: DictConfig) -> str:
    """``${folder_name:}`` in a config."""
    return folder_name(OmegaConf.to_container(_root_.hydra.overrides.task))  # type: ignore[arg-type]
