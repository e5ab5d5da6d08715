"""JSON: a list of edges, wherever in the document it is, or an object that gives each node's neighbours."""

import json
import re
from typing import TypeAlias

from nolt.core.errors import NoltError
from nolt.io.column_names import is_weight_name, named_ends, words
from nolt.io.options import Options
from nolt.io.parsed import Edge, Parsed, from_records

Json: TypeAlias = "dict[str, Json] | list[Json] | str | bool | None"  # Numbers stay as typed.
Record: TypeAlias = "dict[str, Json]"

_EDGE_KEYS = {"edges", "links", "connections", "relationships", "relations", "edgelist", "edgeindex"}
_NODE_KEYS = ("nodes", "vertices", "items", "elements")
_DEEPEST, _WIDEST = 6, 100  # How far the search for the edges goes.
_NO_GRAPH = (
    'the JSON holds no graph. Save {"nodes": [...], "edges": [{"source": ..., "target": ...}]}, '
    "or name the keys of an edge's ends with graph.source and graph.target."
)


def read_json(text: str, options: Options) -> Parsed:
    try:
        document = _load(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise NoltError(f"it is not valid JSON ({error}). Mend it, or save the edges as CSV.") from None
    found = [] if options.format == "adjlist" else _find_edges(document, options, True, 0)
    if len(found) > 1:
        raise NoltError(f"the JSON holds {len(found)} lists of edges. Save one graph to a file.")
    owner, edges = found[0] if found else _from_neighbors(document, options)
    nodes, ends = _nodes(owner), {end for edge in edges for end in edge[:2]}
    for other in ("name", "label", ""):  # D3 and Kumu let edges refer to nodes by name or by position.
        by_other = {node.get(other, str(i)): node for i, node in enumerate(nodes.values())}
        if not ends <= nodes.keys() and ends <= by_other.keys():
            nodes = by_other
    if edges and ends.isdisjoint(nodes):
        nodes = {}  # Some other list, which only has the name of one of nodes.
    weights = [name for name in edges[0][2] if is_weight_name(name)] if edges else []
    weighty = [edge for edge in edges if not any(_is_zero(edge[2].get(name)) for name in weights)]
    if len(weighty) < len(edges):
        nodes = {end: {} for end in ends} | nodes
    parsed = from_records(nodes, weighty, ["id", "key", "name"])
    parsed.both_ways = owner.get("directed") is False
    parsed.dropped["zero-weight edge"] = len(edges) - len(weighty)
    return parsed


def _load(text: str) -> Json:
    decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).decode
    try:
        return decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [decode(line) for line in text.split("\n") if line.strip()]


def _nodes(owner: Record) -> dict[str, dict[str, str]]:
    declared = next((owner[key] for key in _NODE_KEYS if isinstance(owner.get(key), list | dict)), [])
    if isinstance(declared, dict):  # JSON Graph keeps the nodes by id.
        declared = [_flat(node) | {"id": key} for key, node in declared.items()]
    nodes = {}
    for number, node in enumerate(map(_flat, declared if isinstance(declared, list) else [])):
        key = _id(next((node[name] for name in ("id", "key", "_id") if name in node), str(number)))
        nodes[key] = {name: str(value) for name, value in node.items() if value is not None}
    return nodes


def _find_edges(
    value: Json, options: Options, is_expected: bool, depth: int
) -> list[tuple[Record, list[Edge]]]:
    """Each list of edges in ``value``, with the object that holds it and may hold its nodes.

    Lists like ``[a, b]`` could be anything, so they count only where edges are expected.
    """
    rows = _frame_rows(value, options) or value
    if isinstance(rows, list) and (edges := _edges(rows, options, is_expected)):
        others = [row for row in rows if isinstance(row, dict) and not _end_keys(_flat(row), options)]
        return [({"nodes": list(others)} if others else {}, edges)]
    if isinstance(value, dict):
        lists, nodes = value.get("adjacency"), value.get("nodes")
        if isinstance(lists, list) and isinstance(nodes, list):  # NetworkX's adjacency_data.
            pairs = zip(nodes, lists, strict=False)
            return [
                (
                    value,
                    [(_id(a), _id(b), _flat(b)) for a, row in pairs if isinstance(row, list) for b in row],
                )
            ]
    if depth == _DEEPEST or not isinstance(value, dict | list) or len(value) > _WIDEST:
        return []
    parts = value.items() if isinstance(value, dict) else [("", part) for part in value]
    expected = [part for key, part in parts if "".join(words(key)) in _EDGE_KEYS]
    found = [edges for part in expected for edges in _find_edges(part, options, True, depth + 1)]
    found = found or [
        edges for key, part in parts for edges in _find_edges(part, options, key == "data", depth + 1)
    ]
    return [(value if not owner and isinstance(value, dict) else owner, edges) for owner, edges in found]


def _edges(rows: list[Json], options: Options, is_expected: bool) -> list[Edge]:
    lists = [row for row in rows if isinstance(row, list)]
    if lists and len(lists) == len(rows):
        names = [cell for cell in lists[0] if isinstance(cell, str)]
        if names == lists[0] and len(lists) > 1 and named_ends(names):
            return _edges([dict(zip(names, row, strict=False)) for row in lists[1:]], options, True)
        if not is_expected:
            return []
        is_square = len(lists) > 2 and all(len(row) == len(lists) for row in lists)
        if is_square and (len(lists) > 3 or all(cell in ("0", "1") for row in lists for cell in row)):
            cells = ((i, j, cell) for i, row in enumerate(lists) for j, cell in enumerate(row))
            return [(str(i), str(j), {}) for i, j, cell in cells if cell and not _is_zero(cell)]
        if len(lists) == 2 and len(lists[0]) == len(lists[1]) > 3:
            lists = [list(pair) for pair in zip(*lists, strict=True)]
        are_pairs = all(len(row) in (2, 3) for row in lists)
        return [(_id(row[0]), _id(row[1]), _flat(row[-1])) for row in lists] if are_pairs else []
    records = list(map(_flat, rows))
    # Nodes may come before the edges in the same list.
    keys = next(filter(None, (_end_keys(record, options) for record in records[:1] + records[-1:])), None)
    if keys is None:
        return []
    records = [item for item in records if item.keys() & keys or not item.keys() & {"id", "key"}]
    return [(_id(record.get(keys[0])), _id(record.get(keys[1])), record) for record in records]


def _end_keys(record: Record, options: Options) -> tuple[str, str] | None:
    names = list(record)
    if options.source is not None:
        asked = str(options.source), str(options.target)
        return asked if record.keys() >= set(asked) else None
    ends = named_ends(names, numbered=True)
    return (names[ends[0]], names[ends[1]]) if ends else None


def _frame_rows(value: Json, options: Options) -> list[Json] | None:
    """The rows of a data frame that was saved by column, by index, or with its names apart."""
    if not isinstance(value, dict) or not value:
        return None
    names, data = value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(data, list):
        return [dict(zip(map(str, names), row, strict=False)) for row in data if isinstance(row, list)]
    parts = [part for part in value.values() if isinstance(part, list | dict)]
    if len(parts) < len(value):
        return None
    has_ends = named_ends(list(value)) if options.source is None else _end_keys(value, options)
    if has_ends and len(set(map(len, parts))) == 1:
        columns = [part.values() if isinstance(part, dict) else part for part in parts]
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    return list(parts) if all(isinstance(part, dict) and named_ends(list(part)) for part in parts) else None


def _from_neighbors(document: Json, options: Options) -> tuple[Record, list[Edge]]:
    """``{"a": ["b", "c"]}`` or ``{"a": {"b": 0.5}}``, if the keys are nodes and not the names of fields."""
    while isinstance(document, dict) and list(document) in (["graph"], ["network"], ["adjacency"], ["data"]):
        (document,) = document.values()
    if not isinstance(document, dict):
        raise NoltError(_NO_GRAPH)
    lists = {node: others for node, others in document.items() if isinstance(others, list | dict)}
    if len(lists) < len(document):
        raise NoltError(_NO_GRAPH)
    edges: list[Edge] = [
        (node, _id(other), _flat(other)) for node, others in lists.items() for other in others
    ]
    keys = list(lists)
    if edges and options.format != "adjlist" and not any(target in lists for _, target, _ in edges):
        raise NoltError(
            "the JSON has no edges, and none of its keys is a neighbour. If two keys hold the ends, "
            f"name them, as in graph.source={keys[0][:30]} graph.target={keys[:2][-1][:30]}. "
            "If the keys are nodes, set graph.format=adjlist."
        )
    return {"nodes": list(keys)}, edges


def _flat(item: Json) -> Record:
    """A record without the wrappers in which Cytoscape, GraphQL and others keep its fields."""
    if not isinstance(item, dict):
        return {"id": item}
    inner = item.get("data", item.get("node"))
    if isinstance(inner, dict) and not {"source", "id"} & item.keys():
        item = inner
    extra = item.get("attributes", item.get("metadata"))
    return extra | item if isinstance(extra, dict) else item


def _id(value: Json) -> str:
    if isinstance(value, list):  # NetworkX writes a tuple so.
        return f"({', '.join(map(_id, value))})"
    if isinstance(value, dict):  # D3 puts the node itself in place of its id.
        value = value.get("id")
    if not isinstance(value, str):
        raise NoltError(_NO_GRAPH)
    return value


def _is_zero(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"-?0(\.0*)?", value))
