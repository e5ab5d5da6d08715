"""Tell what this user wrote into a store from what a stranger may have put there.

A seal is an HMAC under a key that stays in the user's cache folder.
"""

import contextlib
import functools
import hmac
import json
import os
import secrets
from pathlib import Path

from nolt.core.installation import cache_dir

_KEY_BYTES = 32


def seal_of(data: object) -> str:
    """The seal of plain JSON data."""
    return hmac.new(user_key(), json.dumps(data, sort_keys=True).encode(), "sha256").hexdigest()


def user_key() -> bytes:
    return _key(cache_dir() / "snapshot.key")


@functools.cache
def _key(path: Path) -> bytes:
    """Made on first use. Where it cannot be kept, each process has its own, and trusts no other's seals."""
    key = secrets.token_bytes(_KEY_BYTES)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.stat().st_size != _KEY_BYTES:
            with open(path, "wb", opener=functools.partial(os.open, mode=0o600)) as file:
                file.write(key)
        kept = path.read_bytes()
        return kept if len(kept) == _KEY_BYTES else key
    return key
