"""The optional packages."""

from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

from nolt.core.errors import NoltError


def install_hint(extra: str) -> str:
    """How to get an extra. It names the packages themselves, so it works without a clone of nolt."""
    try:
        wanted = [line.partition(";") for line in metadata.requires("nolt") or ()]
    except metadata.PackageNotFoundError:
        wanted = []
    packages = " ".join(f"'{name.strip()}'" for name, _, marker in wanted if f'extra == "{extra}"' in marker)
    in_clone = f"pip install '.[{extra}]'"
    return (
        f"Install it with: pip install {packages} (in a clone: {in_clone})"
        if packages
        else f"In a clone: {in_clone}"
    )


def data_frame(rows: Iterable[Mapping[str, Any]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise NoltError("to_pandas needs pandas. Install it with: pip install pandas") from None
    return pandas.DataFrame(list(rows))
