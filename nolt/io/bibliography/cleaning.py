"""Tidy the text of a record: remove HTML and placeholders, and split a list of authors."""

import html
import re

_ENTITY = re.compile(r"&#?\w{1,30};")
_TAG = re.compile(r"""</?([A-Za-z][\w:-]*)(?:\s+[\w:-]+=(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+))*\s*/?>""")
_BLOCK = re.compile(r"(\w+:)?(p|br|hr|div|h[1-6]|li|ul|ol|tr|td|sec|title|abstract)")
_INLINE = re.compile(r"a|b|i|u|em|strong|sub|sup|inf|span|font|img|italic|bold|scp?")
_PLACEHOLDER = re.compile(
    r"""[\W_]*+(
        | n\W?a | nan | none | null | (not\ |un)(available|provided)
        | (no|without|this\ \w+\ (has\ no|does\ not\ have\ an?))\ (abstract|summary|title|authors?(\ names?)?)
            (\ is|\ was)?(\ (available|provided|found|given|listed))?(\ for\ this\ \w+)?
        | (an?\ )?(abstract|summary|title)(\ is)?\W+(n\W?a|none|missing|(not\ |un)(available|provided|found))
            (\ for\ this\ \w+)?
    )[\W_]*+""",
    re.IGNORECASE | re.VERBOSE,
)
_ORGANISATION = re.compile(
    r"(?i)\b(of|for|administration|agency|association|committee|consortium|council|group|institute|society)\b"
)
_INITIALS = re.compile(r"(?:[A-Z][.\- ]{0,2}){1,4}")


def without_markup(text: str) -> str:
    """The words on one line. Angle brackets stay unless they are surely a tag.

    >>> without_markup("&lt;p&gt;CO<sub>2</sub> rose (p &lt; 0.05, n > 9) in List<T>.&lt;/p&gt;")
    'CO2 rose (p < 0.05, n > 9) in List<T>.'
    """
    was_escaped = False
    while (plain := _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)) != text:
        text, was_escaped = plain, True
    closed = set(re.findall(r"</([\w:-]+)>", text.lower()))

    def replacement(tag: re.Match[str]) -> str:
        name = tag[1].lower()
        if _BLOCK.fullmatch(name):
            return " "
        is_tag = name in closed or name.startswith(("jats:", "mml:")) or "=" in tag[0]
        return "" if is_tag or (was_escaped and _INLINE.fullmatch(name)) else tag[0]

    return " ".join(_TAG.sub(replacement, text).split())


def is_placeholder(text: str) -> bool:
    """Whether the text is empty, or only says that there is none.

    >>> [is_placeholder(text) for text in ("[No abstract available]", "N/A", "No abstract art")]
    [True, True, False]
    """
    return bool(_PLACEHOLDER.fullmatch(text))


def split_authors(cell: str) -> list[str]:
    """The names in one cell of a table.

    >>> split_authors("Author, A. and Author, B."), split_authors("Author A, Author B.")
    (['Author, A.', 'Author, B.'], ['Author A', 'Author B.'])
    """
    if cell[:2] in ("['", '["'):  # pandas writes a list as Python does.
        return [name for _, name in re.findall(r"""(['"])(.+?)\1(?:, |\]$)""", cell)]
    for separator in (";", "|", "\n"):
        if separator in cell:
            return cell.split(separator)
    if "," not in cell and _ORGANISATION.search(cell):  # Its "and" is part of its name.
        return [cell]
    return [name for part in re.split(r",? (?:and|&) ", cell) for name in _split_at_commas(part)]


def _split_at_commas(names: str) -> list[str]:
    """A comma may as well stand inside one name, so every name must be seen to be whole."""
    parts = [part.strip() for part in names.split(",")]
    if len(parts) % 2 == 0 and all(map(_INITIALS.fullmatch, parts[1::2])):
        return [", ".join(pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
    have_initials = all(any(map(_INITIALS.fullmatch, part.split())) for part in parts)
    if all(" " in part for part in parts) and (have_initials or len(parts) > 2):
        return parts
    return [names]
