"""The comments of a settings class, as the help beside each key."""

import inspect
import re
from dataclasses import fields, is_dataclass

_COMMENTED_FIELD = re.compile(r"^    (\w+): .*  # (?!type:)(.*)$", re.MULTILINE)


def with_comments(page: str, keys: type) -> str:
    """Add the comments of the dataclass ``keys`` to the YAML in a page of help."""
    head, mark, config = page.partition("\nKeys, set as")
    comments, parent, lines = comments_of(keys), "", [head, mark]
    for line in config.splitlines(keepends=True):
        if found := re.match(r"(  )?(\w+):(?: |$)", line):
            parent = parent if found[1] else found[2]
            if comment := comments.get(f"{parent}.{found[2]}" if found[1] else parent):
                line = f"{line.rstrip()}  # {comment.replace('None', 'null')}\n"
        lines.append(line)
    return "".join(lines)


def comments_of(keys: type) -> dict[str, str]:
    """By dotted key.

    >>> from nolt.settings import RunSettings
    >>> comments_of(RunSettings)["exploration.epsilon"]
    'the chance of a random probe'
    """
    comments: dict[str, str] = {}
    for base in reversed(keys.__mro__[:-1]):
        comments.update(_COMMENTED_FIELD.findall(inspect.getsource(base)))
    for nested in fields(keys):
        if isinstance(nested.type, type) and is_dataclass(nested.type):
            comments |= {f"{nested.name}.{key}": text for key, text in comments_of(nested.type).items()}
    return comments
