"""A crawl as GraphML or GEXF, written a node at a time. NetworkX's writers hold the whole document."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.crawl.export.columns import EdgeColumns, NodeColumns
from nolt.crawl.export.ris import TITLES, first_of
from nolt.crawl.rows import NodeRow
from nolt.runs.writing import replacing

# Gephi takes a GraphML attribute of one of these names for the way to draw its node.
_DRAWING = ("label", "size", "color", "x", "y", "z", "r", "g", "b")
_EDGE_WORDS = ("id", "key", "networkx_key")  # NetworkX's readers give these a meaning of their own.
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


def write_graphml(nodes: NodeColumns, path: Path) -> None:
    _check_ids(nodes, "graphml")
    _write(path, _graphml(nodes, EdgeColumns(nodes.crawl, _EDGE_WORDS)))


def write_gexf(nodes: NodeColumns, path: Path) -> None:
    _check_ids(nodes, "gexf")
    _write(path, _gexf(nodes, EdgeColumns(nodes.crawl, _EDGE_WORDS)))


def _graphml(nodes: NodeColumns, edges: EdgeColumns) -> Iterator[str]:
    node_types, edge_types = _declared(nodes.types), _declared(edges.types)
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    for owner, names, types in (("node", _node_names(nodes), node_types), ("edge", edges.types, edge_types)):
        for i, (name, kind) in enumerate(zip(names, types, strict=True)):
            yield f'<key id="{owner[0]}{i}" for="{owner}" attr.name="{_text(name)}" attr.type="{kind}"/>'
    yield f'<graph edgedefault="{"directed" if nodes.crawl.directed else "undirected"}">'
    for node, values in nodes:
        data = "".join(f'<data key="n{i}">{text}</data>' for i, text in _cells(values, node_types))
        yield f'<node id="{_text(node.id)}"><data key="label">{_label(node)}</data>{data}</node>'
    for edge, values in edges:
        data = "".join(f'<data key="e{i}">{text}</data>' for i, text in _cells(values, edge_types))
        yield f'<edge source="{_text(edge.source)}" target="{_text(edge.target)}">{data}</edge>'
    yield "</graph></graphml>"


def _gexf(nodes: NodeColumns, edges: EdgeColumns) -> Iterator[str]:
    node_types, edge_types = _declared(nodes.types), _declared(edges.types)
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph defaultedgetype="{"directed" if nodes.crawl.directed else "undirected"}" mode="static">'
    for owner, names, types in (("node", nodes.types, node_types), ("edge", edges.types, edge_types)):
        yield f'<attributes class="{owner}" mode="static">'
        for i, (name, kind) in enumerate(zip(names, types, strict=True)):
            yield f'<attribute id="{owner[0]}{i}" title="{_text(name)}" type="{kind}"/>'
        yield "</attributes>"
    yield "<nodes>"
    for node, values in nodes:
        data = _attvalues("n", values, node_types)
        yield f'<node id="{_text(node.id)}" label="{_label(node)}">{data}</node>'
    yield "</nodes><edges>"
    for number, (edge, values) in enumerate(edges):
        ends, weight = (
            f'source="{_text(edge.source)}" target="{_text(edge.target)}"',
            edge.attributes.get("weight"),
        )
        ends += f' weight="{weight}"' if type(weight) in (int, float) else ""  # GEXF has a place for it.
        yield f'<edge id="{number}" {ends}>{_attvalues("e", values, edge_types)}</edge>'
    yield "</edges></graph></gexf>"


def _attvalues(prefix: str, values: list[Any], types: list[str]) -> str:
    data = "".join(f'<attvalue for="{prefix}{i}" value="{text}"/>' for i, text in _cells(values, types))
    return data and f"<attvalues>{data}</attvalues>"


def _label(node: NodeRow) -> str:
    """What Gephi shows."""
    return _text(first_of(node.attributes, TITLES) or node.id)


def _node_names(nodes: NodeColumns) -> Iterator[str]:
    for name in nodes.types:
        new = name
        while new.lower() in _DRAWING or (new != name and new in nodes.types):
            new += "_"
        yield new


def _check_ids(nodes: NodeColumns, form: str) -> None:
    if nodes.mixed_ids:
        numbers = {str(node.id) for node in nodes.crawl.node_rows() if isinstance(node.id, int)}
        if any(node.id in numbers for node in nodes.crawl.node_rows()):
            raise NoltError(f"Two ids, such as 7 and '7', would be the same in {form}. Use to_networkx().")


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
