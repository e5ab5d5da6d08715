"""Where nolt keeps what it can make again."""

import os
from pathlib import Path

import platformdirs


def cache_dir() -> Path:
    """``NOLT_CACHE_DIR``, else the platform's cache folder for this user."""
    return Path(os.environ.get("NOLT_CACHE_DIR") or platformdirs.user_cache_dir("nolt")).expanduser()
