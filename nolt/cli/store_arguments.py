"""``key=value`` for the commands that work on a store alone, and so need no config."""

import re

from nolt.core.errors import NoltError

_ITEM = re.compile(r"""\s*("(?:\\.|[^"])*"|'(?:\\.|[^'])*'|(?:\\.|[^,])*?)\s*(?:,|\Z)""", re.DOTALL)


def store_arguments(argv: list[str], usage: str, keys: tuple[str, ...] = ()) -> dict[str, str]:
    """A word without a key is the store. ``--help`` prints ``usage`` and exits."""
    if {"-h", "--help"} & set(argv):
        print(usage)
        raise SystemExit(0)
    given, example = dict[str, str](), usage.partition("\n")[0]
    for word in argv:
        key, value = word.split("=", 1) if "=" in word else ("store", word)
        if key not in ("store", *keys) or key in given:
            raise NoltError(f"{word!r} is {'one too many' if key in given else 'unknown'}. Usage: {example}")
        given[key] = value
    if not given.get("store"):
        raise NoltError(f"Name the crawl's store. Usage: {example}")
    return given | {"store": unquoted(given["store"]) if given["store"][0] in "'\"" else given["store"]}


def split_seeds(text: str) -> list[str]:
    """``[a,b]``, ``a,b`` or ``a``. Outside brackets, a comma before a space belongs to the seed."""
    text = text.strip()
    if len(text) > 3 and text[0] + text[-1] in ("''", '""') and text[1] + text[-2] == "[]":
        text = text[1:-1]
    text = text[1:-1] if text.startswith("[") and text.endswith("]") else text.replace(", ", r"\, ")
    return [seed for item in _ITEM.findall(text) if (seed := unquoted(item))]


def unquoted(text: str) -> str:
    """Without the quotes and backslashes that Hydra would have needed."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    return re.sub(r"""\\([\\()\[\]{}:=,'" ])""", r"\1", text)
