"""A crawl as GraphML or GEXF, written a node at a time. NetworkX's writers hold the whole document."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.export.ris import TITLES, first_of
from nolt.crawl.rows import Rows
from nolt.runs.writing import replacing

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_ENTITIES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}


def write_graphml(crawl: Rows, path: Path) -> None:
    _write(path, _graphml(crawl, _checked_nodes(crawl, "graphml")))


def write_gexf(crawl: Rows, path: Path) -> None:
    _write(path, _gexf(crawl, _checked_nodes(crawl, "gexf")))


def _graphml(crawl: Rows, nodes: NodeColumns) -> Iterator[str]:
    types = _declared(nodes.types)
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for i, (name, kind) in enumerate(zip(nodes.types, types, strict=True)):
        yield f'<key id="n{i}" for="node" attr.name="{_text(name)}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="{"directed" if crawl.directed else "undirected"}">'
    for node, values in nodes:
        data = "".join(f'<data key="n{i}">{text}</data>' for i, text in _cells(values, types))
        yield f'<node id="{_text(node.id)}">{data}</node>'
    for edge in crawl.edge_rows():
        yield f'<edge source="{_text(edge.source)}" target="{_text(edge.target)}"/>'
    yield "</graph></graphml>"


def _gexf(crawl: Rows, nodes: NodeColumns) -> Iterator[str]:
    types = _declared(nodes.types)
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph defaultedgetype="{"directed" if crawl.directed else "undirected"}" mode="static">'
    yield '<attributes class="node" mode="static">'
    for i, (name, kind) in enumerate(zip(nodes.types, types, strict=True)):
        yield f'<attribute id="n{i}" title="{_text(name)}" type="{kind}"/>'
    yield "</attributes><nodes>"
    for node, values in nodes:
        data = "".join(f'<attvalue for="n{i}" value="{text}"/>' for i, text in _cells(values, types))
        label = _text(first_of(node.attributes, TITLES) or node.id)
        yield f'<node id="{_text(node.id)}" label="{label}"><attvalues>{data}</attvalues></node>'
    yield "</nodes><edges>"
    for number, edge in enumerate(crawl.edge_rows()):
        yield f'<edge id="{number}" source="{_text(edge.source)}" target="{_text(edge.target)}"/>'
    yield "</edges></graph></gexf>"


def _checked_nodes(crawl: Rows, form: str) -> NodeColumns:
    nodes = NodeColumns(crawl)
    if nodes.mixed_ids:
        numbers = {str(node.id) for node in crawl.node_rows() if isinstance(node.id, int)}
        if any(node.id in numbers for node in crawl.node_rows()):
            raise NoltError(f"Two ids, such as 7 and '7', would be the same in {form}. Use to_networkx().")
    return nodes


def _write(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.writelines(line + "\n" for line in lines)


def _declared(columns: dict[str, set[type]]) -> list[str]:
    """Both formats give an attribute one type, and use the same names for these."""
    fitting = (("long", {int}), ("boolean", {bool}), ("double", {int, float}))
    return [next((name for name, held in fitting if types <= held), "string") for types in columns.values()]


def _cells(values: Iterable[Any], types: list[str]) -> Iterator[tuple[int, str]]:
    """The values that are known, each with its column."""
    for i, value in enumerate(values):
        if value is not None and value != "":
            yield i, _text(value) if types[i] == "string" else str(value).lower()


def _text(value: Any) -> str:
    """XML cannot hold most control characters in any form, so they are spelled out."""
    return _SPECIAL.sub(lambda match: _ENTITIES.get(match[0], f"\\u{ord(match[0]):04x}"), str(value))
