"""A crawl's network as CSV tables, GraphML, GEXF, or a graph of NetworkX or PyTorch Geometric.

The XML is written a node at a time, because NetworkX's writers hold the whole document in memory.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.crawl.export.ris import TITLES, first_of
from nolt.crawl.rules import limit_names
from nolt.crawl.store.reader import CrawlRows, EdgeRow, ListRead, NodeRow
from nolt.runs.writing import replacing, write_table

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data

# Names that the exports, or NetworkX's GEXF reader and writer, give a meaning of their own.
_RESERVED = {"id", "status", "detail", "found", "label", "pid", "start", "end", "parents", "slices", "spells"}
_RESERVED |= {"viz", "networkx_key", "key", ""}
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


class NodeColumns:
    """The columns that every export gives a node. An attribute whose name is taken gets a ``_``.

    Attributes:
        types: for each column in order, the types of its values.
        mixed_ids: whether some ids are numbers and others text.
    """

    def __init__(self, crawl: CrawlRows) -> None:
        self.crawl, self.seeks_targets = crawl, crawl.info["reward"] == "target"
        found, id_types = defaultdict[str, set[type]](set), set[type]()
        for key, kind in crawl.attribute_types():
            (id_types if key is None else found[key]).add(kind)
        self.keys, self.mixed_ids = list(found), len(id_types) > 1
        self.types: dict[str, set[type]] = {"status": {str}, "detail": {str}, "found": {int}}
        if self.seeks_targets:
            self.types |= {"target": {int}, "chance": {float}, "led_by": id_types}
        self.is_scoped = bool(limit_names(crawl.info))
        last: dict[str, set[type]] = {"depth": {int}, "kept_out": {str}} if self.is_scoped else {}
        for name, types in found.items():
            while name in _RESERVED or name in self.types or name in last:
                name += "_"
            self.types[name] = types
        self.types |= last

    def __iter__(self) -> Iterator[tuple[NodeRow, list[Any]]]:
        """Each node with its value in each column, which is ``None`` where it is unknown."""
        for node in self.crawl.node_rows():
            values: list[Any] = [node.status, node.detail, node.found]
            if self.seeks_targets:
                values += [None if node.label < 0 else node.label, node.chance, node.led_by]
            values += map(node.attributes.get, self.keys)
            yield node, [*values, node.depth, node.kept_out] if self.is_scoped else values


class EdgeColumns:
    """Like :class:`NodeColumns`, with a column for each of the crawl's ``edge_fields``."""

    def __init__(self, crawl: CrawlRows, reserved: Collection[str] = ("source", "target")) -> None:
        self.crawl, self.keys = crawl, crawl.info["edge_fields"]
        found: dict[str, set[type]] = {key: set() for key in self.keys}
        for edge in crawl.edge_rows() if self.keys else ():
            for key, value in edge.attributes.items():
                found[key].add(type(value))
        self.types: dict[str, set[type]] = {}
        for name, types in found.items():
            while name in reserved or name in self.types:
                name += "_"
            self.types[name] = types

    def __iter__(self) -> Iterator[tuple[EdgeRow, list[Any]]]:
        return ((edge, [*map(edge.attributes.get, self.keys)]) for edge in self.crawl.edge_rows())


def _known_values(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    return {
        name: value for name, value in zip(names, values, strict=True) if value is not None and value != ""
    }


def write_csv(nodes: NodeColumns, folder: Path) -> None:
    """Write ``nodes.csv``, ``edges.csv`` and ``lists.csv``."""
    edges, lists = EdgeColumns(nodes.crawl), nodes.crawl.list_rows()
    write_table(folder / "nodes.csv", ["id", *nodes.types], ([node.id, *values] for node, values in nodes))
    rows = ([edge.source, edge.target, *values] for edge, values in edges)
    write_table(folder / "edges.csv", ["source", "target", *edges.types], rows)
    write_table(folder / "lists.csv", [*ListRead._fields, "fetched"], ([*row, time] for row, time in lists))


def write_graphml(nodes: NodeColumns, path: Path) -> None:
    _check_ids(nodes, "graphml")
    _write_xml(path, _graphml(nodes, EdgeColumns(nodes.crawl, _EDGE_WORDS)))


def write_gexf(nodes: NodeColumns, path: Path) -> None:
    _check_ids(nodes, "gexf")
    _write_xml(path, _gexf(nodes, EdgeColumns(nodes.crawl, _EDGE_WORDS)))


def _graphml(nodes: NodeColumns, edges: EdgeColumns) -> Iterator[str]:
    node_types, edge_types = _xml_types(nodes.types), _xml_types(edges.types)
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
    node_types, edge_types = _xml_types(nodes.types), _xml_types(edges.types)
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
        ends = f'source="{_text(edge.source)}" target="{_text(edge.target)}"'
        if type(weight := edge.attributes.get("weight")) in (int, float):  # GEXF has a place for it.
            ends += f' weight="{weight}"'
        yield f'<edge id="{number}" {ends}>{_attvalues("e", values, edge_types)}</edge>'
    yield "</edges></graph></gexf>"


def _attvalues(prefix: str, values: list[Any], types: list[str]) -> str:
    data = "".join(f'<attvalue for="{prefix}{i}" value="{text}"/>' for i, text in _cells(values, types))
    return data and f"<attvalues>{data}</attvalues>"


def _label(node: NodeRow) -> str:
    """The label that Gephi shows."""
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


def _write_xml(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.writelines(line + "\n" for line in lines)


def _xml_types(columns: dict[str, set[type]]) -> list[str]:
    """One type for each column. GraphML and GEXF have the same names for them."""
    fitting = (("long", {int}), ("boolean", {bool}), ("double", {int, float}))
    return [
        next((name for name, allowed in fitting if types <= allowed), "string") for types in columns.values()
    ]


def _cells(values: Iterable[Any], types: list[str]) -> Iterator[tuple[int, str]]:
    """The values that are known, each with its column."""
    for i, value in enumerate(values):
        if value is not None and value != "":
            yield i, _text(value) if types[i] == "string" else str(value).lower()


def _text(value: object) -> str:
    """XML cannot hold most control characters in any form, so they are spelled out."""
    return _SPECIAL.sub(lambda match: _ENTITIES.get(match[0], f"\\u{ord(match[0]):04x}"), str(value))


def to_networkx(crawl: CrawlRows) -> "nx.Graph":
    """A simple graph if that holds every edge's row, and otherwise a multigraph."""
    import networkx as nx

    nodes, edges = NodeColumns(crawl), EdgeColumns(crawl, ())
    rows = [(edge.source, edge.target, _known_values(edges.types, values)) for edge, values in edges]
    for kind in (nx.DiGraph, nx.MultiDiGraph) if crawl.directed else (nx.Graph, nx.MultiGraph):
        graph = kind()
        graph.add_nodes_from((node.id, _known_values(nodes.types, values)) for node, values in nodes)
        graph.add_edges_from(rows)
        if graph.number_of_edges() == len(rows):
            break
    return graph


def to_pyg(crawl: CrawlRows) -> "Data":
    import torch
    from torch_geometric.data import Data

    nodes = NodeColumns(crawl)
    rows = list(nodes)
    number = {node.id: i for i, (node, _) in enumerate(rows)}
    columns = {name: [values[i] for _, values in rows] for i, name in enumerate(nodes.types)}
    status, found = columns.pop("status"), columns.pop("found")
    # These are results of the crawl, and no inputs for a model.
    if nodes.seeks_targets:
        del columns["target"], columns["chance"], columns["led_by"]
    if nodes.is_scoped:
        del columns["depth"]
    names = [name for name in columns if str not in nodes.types[name]]
    x = np.array([columns.pop(name) for name in names], np.float32).reshape(len(names), len(rows))
    edges = EdgeColumns(crawl, ())
    links = [(number[edge.source], number[edge.target], values) for edge, values in edges]
    links += [(b, a, values) for a, b, values in links if not crawl.directed]
    edge_columns = {name: [link[2][i] for link in links] for i, name in enumerate(edges.types)}
    edge_names = [name for name in edge_columns if str not in edges.types[name]]
    numbers = np.array([edge_columns.pop(name) for name in edge_names], np.float64)  # A time needs 64 bits.
    extras = (
        {"edge_attr": torch.from_numpy(numbers.T.copy()), "edge_attr_names": edge_names} if edge_names else {}
    )
    return Data(
        x=torch.from_numpy(x.T.copy()),
        x_names=names,
        edge_index=torch.tensor([link[:2] for link in links], dtype=torch.long).reshape(-1, 2).T.contiguous(),
        edge_text=edge_columns or None,
        **extras,
        num_nodes=len(rows),
        node_id=list(number),
        status=status,
        probed=torch.tensor([word == "probed" for word in status], dtype=torch.bool),
        found=torch.tensor(found, dtype=torch.long),
        text=columns,
        y=torch.tensor([node.label for node, _ in rows], dtype=torch.long) if nodes.seeks_targets else None,
    )
