"""A crawl's works as RIS, which reference managers and screening tools import."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.rows import NodeRow
from nolt.runs.writing import replacing

#: The attributes that may hold a node's title, and its longer text; the first that it has is used.
TITLES, ABSTRACTS = ("title", "name", "handle"), ("abstract", "description", "summary", "bio", "text")
# Line breaks, terminal controls, and marks that turn the direction of writing.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def one_line(value: object) -> str:
    """Text from a service, made unable to start a new field or to command a terminal.

    >>> one_line("a\\x1b[2J\\n  b")
    'a [2J b'
    """
    return " ".join(_CONTROLS.sub(" ", str(value)).split())


def first_of(attributes: Attributes, names: tuple[str, ...]) -> str:
    return next((text for name in names if (text := one_line(attributes.get(name, "")))), "")


def write_ris(columns: NodeColumns, path: Path) -> None:
    """The targets in the order of discovery or, without a rule or verdicts, the likeliest nodes first."""
    import rispy

    crawl = columns.crawl
    nodes: Iterable[NodeRow] = (node for node in crawl.node_rows() if node.label == 1)
    if crawl.info["rule"] is None:
        nodes = crawl.node_rows(likeliest_first=True)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for node in nodes:
            if (
                node.attributes or node.label == 1
            ):  # rispy numbers a record, in a line that is no part of RIS.
                file.write(rispy.dumps([_record(node.id, node.attributes)]).removeprefix("1.\n") + "\n")


def _record(node: NodeId, attributes: Attributes) -> dict[str, Any]:
    doi = re.search(r"10\.\d{4,9}/\S+", first_of(attributes, ("doi",)))
    fields = {
        "type_of_reference": "JOUR" if doi else "GEN",
        "id": one_line(node),
        "title": first_of(attributes, TITLES) or one_line(node),
        "year": first_of(attributes, ("year",)),
        "doi": doi and doi[0],
        "abstract": first_of(attributes, ABSTRACTS),
    }
    return {name: value for name, value in fields.items() if value}
