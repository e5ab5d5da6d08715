"""Titles and abstracts without the HTML that publishers leave in them."""

import html
import re

_ENTITY = re.compile(r"&#?\w{1,30};")
_TAG = re.compile(r"""</?([A-Za-z][\w:-]*)(?:\s+[\w:-]+=(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+))*\s*/?>""")
_BLOCK = re.compile(r"(\w+:)?(p|br|hr|div|h[1-6]|li|ul|ol|tr|td|sec|title|abstract)")
_INLINE = re.compile(r"a|b|i|u|em|strong|sub|sup|inf|span|font|img|italic|bold|scp?")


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
