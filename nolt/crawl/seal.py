"""Tell what this user wrote into a store from what a stranger may have put there.

A seal is an HMAC under a key that stays in the user's cache folder.
"""

import contextlib
import functools
import hmac
import json
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nolt.core.installation import cache_dir
from nolt.core.migrations import upgraded_config
from nolt.core.parts import BUILT_IN, JOINED, SOURCES
from nolt.crawl.events import SettingsChanged

_KEY_BYTES = 32
#: The only servers to which the settings in a stranger's store may send this user's tokens.
_PUBLIC_SERVICES = ("https://api.github.com", "https://mastodon.social", "https://api.openalex.org")
_NOLT_TARGETS = {JOINED, *SOURCES.values(), *(path for group in BUILT_IN.values() for path in group.values())}


def seal_of(data: object) -> str:
    """The seal of plain JSON data."""
    return hmac.new(user_key(), json.dumps(data, sort_keys=True).encode(), "sha256").hexdigest()


def user_key() -> bytes:
    return _key(cache_dir() / "snapshot.key")


@functools.cache
def _key(path: Path) -> bytes:
    """Made on first use. If the folder is read-only, each process gets its own key."""
    key = secrets.token_bytes(_KEY_BYTES)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.stat().st_size != _KEY_BYTES:
            with open(path, "wb", opener=functools.partial(os.open, mode=0o600)) as file:
                file.write(key)
        kept = path.read_bytes()
        return kept if len(kept) == _KEY_BYTES else key
    return key


def trusted_settings(change: SettingsChanged) -> dict[str, Any]:
    """The stored settings as far as they can be trusted, with ``is_untrusted`` if they lack this user's seal.

    A stranger's settings may run none of the stranger's code, and send no token to the stranger's server.
    """
    settings = upgraded_config(change.settings)
    if change.seal == seal_of(change.settings):
        return {**settings, "is_untrusted": False}
    safe = {key: value for key, value in settings.items() if key != "contact"}
    for key, value in safe.items():
        if foreign := [target for target in _named_code(value) if target not in _NOLT_TARGETS]:
            safe[key] = {"_target_": foreign[0], "unsaved": True}
    source = safe.get("source")
    if isinstance(source, dict) and source.get("_target_") in set(SOURCES.values()) - {SOURCES["demo"]}:
        safe["source"] = {key: value for key, value in source.items() if key != "token_env"}
        if source.get("base_url") not in _PUBLIC_SERVICES:
            safe["source"]["token_env"] = None
    return safe | {"is_untrusted": True}


def _named_code(config: object) -> Iterator[str]:
    """The classes and the text encoders that a config would load."""
    if isinstance(config, dict):
        yield from (str(config[key]) for key in ("_target_", "encoder") if config.get(key))
        config = list(config.values())
    if isinstance(config, list):
        for inner in config:
            yield from _named_code(inner)
