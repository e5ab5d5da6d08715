"""This installation of nolt: its version, its cache folder and its optional packages."""

import os
from pathlib import Path

VERSION = "0.3.0"  # pyproject.toml and CITATION.cff state the same


def cache_dir() -> Path:
    """``NOLT_CACHE_DIR``, else the platform's cache folder for this user."""
    import platformdirs  # Every command imports this module, and most need no cache.

    return Path(os.environ.get("NOLT_CACHE_DIR") or platformdirs.user_cache_dir("nolt")).expanduser()


def install_hint(extra: str) -> str:
    """How to get an extra. It names the packages themselves, so it works without a clone of nolt."""
    from importlib import metadata  # slow to import, and needed only for an error message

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
