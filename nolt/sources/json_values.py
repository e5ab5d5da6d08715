"""Pick ids and attributes out of JSON that may be malformed anywhere."""

import html
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes

MAX_ID_CHARS = 2000
ABSENT: Any = object()
_ID_NAME = re.compile(r"(.*[_ .-])?(id|ID|Id|uid|pk|index|idx|rowid|row_number)|.*[a-z](Id|ID)")
_TAG = re.compile(r"""</?[A-Za-z][\w:-]*(\s+[\w:-]+=("[^"]*"|'[^']*'))*\s*/?>""")
_EDGE_END = re.compile(r"(.*\.)?(source|target|src|dst|from|to)", re.IGNORECASE)


def is_identifier(name: str) -> bool:
    """Whether an attribute's name marks an id, a row's number or an edge's end. Such a number counts nothing.

    >>> [is_identifier(name) for name in ("user_id", "ownerId", "rowid", "source", "followers", "paid")]
    [True, True, True, True, False, False]
    """
    return bool(_ID_NAME.fullmatch(name) or _EDGE_END.fullmatch(name))


def dig(data: Any, path: str, default: Any = None) -> Any:
    """Follow a dotted path such as ``data.users`` or ``pages.0.links``. ``.`` is the data itself."""
    if isinstance(data, dict) and path in data:  # A key may hold dots, as "@odata.nextLink" does.
        return data[path]
    for key in filter(None, path.removeprefix("$.").replace("[", ".").replace("]", "").split(".")):
        if isinstance(data, dict) and key in data:
            data = data[key]
        elif isinstance(data, list) and key.isdecimal() and int(key) < len(data):
            data = data[int(key)]
        else:
            return default
    return data


def leaves(data: Any, depth: int) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The values in objects nested at most ``depth`` deep, each with the keys that lead to it."""
    for key, value in data.items() if isinstance(data, dict) and depth else ():
        if isinstance(value, dict):
            yield from (((key, *keys), inner) for keys, inner in leaves(value, depth - 1))
        else:
            yield (key,), value


def _without_surrogates(text: str) -> str:
    """JSON can hold half a surrogate pair, which no file or database can."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def text_id(value: object) -> str | None:
    """A JSON value as an id, or ``None`` if it cannot be one. Numbers become text with every digit."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | str):
        return None
    text = str(value)
    return text if 0 < len(text) <= MAX_ID_CHARS and _without_surrogates(text) == text else None


def plain_text(markup: object) -> str | None:
    """The words of a piece of HTML, such as a bio; ``None`` if it is no text.

    >>> plain_text('<p>Birds &amp; <a href="/tags/bees">#<span>bees</span></a></p><p>Oslo</p>')
    'Birds & #bees Oslo'
    """
    if not isinstance(markup, str):
        return None
    spaced = re.sub(r"<(br|/p|/li|/div)\b[^<>]*>", " ", markup, flags=re.IGNORECASE)
    return " ".join(html.unescape(_TAG.sub("", spaced)).split())


def scalars(pairs: Iterable[tuple[Any, Any]]) -> Attributes:
    """Keep the text, truth values and finite numbers among named values."""
    kept: Attributes = {}
    for key, value in pairs:
        name = key if type(key) is str and key.isascii() else _without_surrogates(str(key))
        if (type(value) is str and value.isascii()) or (type(value) is int and abs(value) < 2**63):
            kept[name] = value  # by far the commonest, and the tests below are slow
            continue
        if getattr(value, "ndim", None) == 0:  # A NumPy or torch scalar.
            value = value.item()
        if isinstance(value, str):
            kept[name] = _without_surrogates(value)
        elif isinstance(value, bool):
            kept[name] = value
        elif isinstance(value, Integral):
            kept[name] = int(value) if abs(int(value)) < 2**63 else str(value)
        elif isinstance(value, Real) and math.isfinite(value):
            kept[name] = float(value)
    return kept


def field_names(key: str, given: object, wanted: str = "attributes, as in [weight,since]") -> tuple[str, ...]:
    """The setting ``key``, one attribute's name or several, as a tuple."""
    if given is None:
        return ()
    names: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) and name for name in names):
        raise NoltError(f"{key} must name {wanted}, not {given!r:.80}.")
    return tuple(dict.fromkeys(names))


def count_names(key: str, counts: object) -> tuple[str, ...] | None:
    return None if counts is None else field_names(key, counts, "numeric attributes, such as followers")


def pick(item: Any, fields: Mapping[str, str]) -> Attributes:
    """The attributes at the paths in ``fields``, under its names."""
    return scalars((name, dig(item, path)) for name, path in fields.items())
