"""JSON: a list of edges, wherever in the document it is, or an object that gives each node's neighbours."""

import json
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.records import from_records
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import is_column_name, is_property_name, named_ends, words

_EDGE_KEYS = {"edges", "links", "connections", "relationships", "relations", "edgelist", "edgeindex"}
_NODE_KEYS = ("nodes", "vertices", "items", "elements")
_SHORT_ENDS = (("s", "t"), ("_outV", "_inV"), ("outV", "inV"), ("start", "end"))
_DEEPEST, _WIDEST = 6, 100  # How far the search for the edges goes.


def read_json(text: Text, options: Options) -> Parsed:
    try:
        return _read(_load(text.read(b",", 170)), options)
    except (json.JSONDecodeError, RecursionError) as error:
        raise NoltError(f"it is not valid JSON ({error}). Mend it, or save the edges as CSV.") from None
    except (KeyError, TypeError, IndexError, AttributeError):
        raise NoltError(
            'the JSON holds no graph. Save {"nodes": [...], "edges": [{"source": ..., "target": ...}]}, '
            "or name the keys of an edge's ends with graph.source and graph.target."
        ) from None


def _load(content: str) -> Any:
    decode = json.JSONDecoder(parse_int=str, parse_float=str).decode  # Ids stay as typed.
    try:
        return decode(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [decode(line) for line in content.split("\n") if line.strip()]


def _read(document: Any, options: Options) -> Parsed:
    found = [] if options.format == "adjlist" else _find_graphs(document, options, 0)
    if len(found) > 1:
        raise NoltError(f"the JSON holds {len(found)} lists of edges. Save one graph to a file.")
    owner, edges = found[0] if found else _from_neighbors(document, options)
    declared: Any = next((owner[key] for key in _NODE_KEYS if isinstance(owner.get(key), list | dict)), [])
    if isinstance(declared, dict):  # JSON Graph keeps the nodes by id.
        declared = [_flat(node) | {"id": key} for key, node in declared.items()]
    nodes = {}
    for number, node in enumerate(map(_flat, declared)):
        inner = [node[key] for key in ("attributes", "metadata") if isinstance(node.get(key), dict)]
        attributes = {k: str(v) for part in (*inner, node) for k, v in part.items() if v is not None}
        nodes[_id(next((node[k] for k in ("id", "key", "_id") if k in node), str(number)))] = attributes
    sources, targets = [_id(edge[0]) for edge in edges], [_id(edge[1]) for edge in edges]
    for other in ("name", "label", None):  # D3 and Kumu let edges refer to nodes by name or by position.
        if not all(key in nodes for key in sources + targets):
            by_other = {node.get(other or "", str(i)): node for i, node in enumerate(nodes.values())}
            nodes = by_other if all(key in by_other for key in sources + targets) else nodes
    if nodes and edges and nodes.keys().isdisjoint(sources + targets):
        nodes = {}  # Some other list, which only has the name of one of nodes.
    values = [_edge_attributes(edge) for edge in edges] if options.edge_fields else []
    parsed = from_records(nodes, sources, targets, options, ["id", "key", "name"], values)
    parsed.both_ways = owner.get("directed") is False
    return parsed


def _edge_attributes(edge: Any) -> dict[str, Any]:
    """They stand in its record, or in the entry for its second end."""
    record = edge[-1] if isinstance(edge[-1], dict) else {}
    inner = [record[key] for key in ("attributes", "metadata") if isinstance(record.get(key), dict)]
    return {name: value for part in (*inner, record) for name, value in part.items()}


def _find_graphs(value: Any, options: Options, depth: int) -> list[tuple[dict[str, Any], list[Any]]]:
    """Each list of edges in ``value``, as pairs, with the object that holds it and may hold its nodes."""
    rows = _frame_rows(value, options) or value
    if isinstance(rows, list) and (edges := _pairs(rows, options, bare=depth == 0)):
        mixed = isinstance(rows[0], dict) and len(edges) < len(rows)
        others = [row for row in rows if not _end_keys(_flat(row), options)] if mixed else []
        return [({"nodes": others} if others else {}, edges)]
    if isinstance(value, dict):
        found = []
        for key in (key for key in value if "".join(words(key)) in _EDGE_KEYS):
            rows = _frame_rows(value[key], options) or value[key]
            if isinstance(rows, list) and (edges := _pairs(rows, options, bare=True)):
                found.append((value, edges))
        if (
            not found
            and isinstance(value.get("data"), list)
            and (edges := _pairs(value["data"], options, True))
        ):
            found = [(value, edges)]
        if not found and isinstance(value.get("adjacency"), list):  # NetworkX's adjacency_data.
            lists = zip(value["nodes"], value["adjacency"], strict=False)
            found = [(value, [(node, other) for node, others in lists for other in others])]
        if found:
            return found
    if depth == _DEEPEST or not isinstance(value, dict | list) or len(value) > _WIDEST:
        return []
    parts = value.values() if isinstance(value, dict) else value
    found = [graph for part in parts for graph in _find_graphs(part, options, depth + 1)]
    # Edges under a key of any name may have their nodes beside them.
    return [(value if not owner and isinstance(value, dict) else owner, edges) for owner, edges in found]


def _pairs(rows: list[Any], options: Options, bare: bool) -> list[Any]:
    """The ends of each row. Lists like ``[a, b]`` count only if ``bare``, since they could be anything."""
    if rows and all(isinstance(row, list) for row in rows):
        square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
        if square and (len(rows) > 3 or all(cell in ("0", "1") for row in rows for cell in row)):
            cells = ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row))
            return [(str(i), str(j)) for i, j, cell in cells if str(cell).strip("0.")] if bare else []
        if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 3:
            rows = [list(pair) for pair in zip(*rows, strict=True)]
        headed = len(rows) > 1 and all(isinstance(cell, str) for cell in rows[0]) and named_ends(rows[0])
        if headed:
            return [
                (row[headed[0]], row[headed[1]], dict(zip(rows[0], row, strict=False))) for row in rows[1:]
            ]
        return rows if bare and all(len(row) in (2, 3) for row in rows) else []
    records = [_flat(row) for row in rows]
    # Nodes may come before the edges in the same list.
    keys = next(filter(None, (_end_keys(row, options) for row in records[:1] + records[-1:])), None)
    if keys is None:
        return []
    edges = [row for row in records if keys[0] in row or keys[1] in row or not {"id", "key"} & row.keys()]
    return [(row[keys[0]], row[keys[1]], row) for row in edges]


def _end_keys(record: dict[str, Any], options: Options) -> tuple[str, str] | None:
    names = list(record)
    if options.source is not None:
        asked = str(options.source), str(options.target)
        return asked if asked[0] in record and asked[1] in record else None
    if ends := named_ends(names, numbered=True):
        return names[ends[0]], names[ends[1]]
    short = next((pair for pair in _SHORT_ENDS if pair[0] in record and pair[1] in record), None)
    return None if short == ("start", "end") and not isinstance(record["start"], dict) else short


def _from_neighbors(document: Any, options: Options) -> tuple[dict[str, Any], list[Any]]:
    """``{"a": ["b", "c"]}`` or ``{"a": {"b": 0.5}}``, if the keys look like nodes and not like fields."""
    while (
        len(document) == 1 and isinstance(inner := next(iter(document.values())), dict) and _is_wrapper(inner)
    ):
        document = inner
    if not all(isinstance(others, list | dict) for others in document.values()):
        raise TypeError
    edges = [(node, other) for node, others in document.items() for other in others]
    if not all(isinstance(other, str) or "id" in other for _, other in edges):
        raise TypeError
    named = {_id(other) for _, other in edges}
    objects = [others for others in document.values() if isinstance(others, dict)]
    # A node's neighbours are mostly nodes with entries of their own. Two kinds of node are the exception.
    if options.format != "adjlist" and named.isdisjoint(document):
        keys = list(document)
        if 1 < len(keys) < 5 and len(set(map(len, document.values()))) == 1 and len(edges) > 4 * len(keys):
            raise NoltError(
                f"the JSON seems to hold columns. If two are the edges' ends, set graph.source={keys[0]} "
                f"graph.target={keys[1]}. If its keys are nodes, set graph.format=adjlist."
            )
        fields = sum(map(is_property_name, named)) > len(named) / 3 or len(set(map(tuple, objects))) == 1
        keywords = all(key.isalpha() and (is_column_name(key) or is_property_name(key)) for key in keys)
        unshared = len(named) == len(edges) and len(keys) > 1 and (objects or len(edges) == len(keys))
        if (objects and fields) or keywords or unshared:
            raise NoltError(
                f"the JSON has no edges, and its keys, such as {keys[0][:30]!r}, do not seem to be nodes. "
                'Save {"edges": [{"source": ..., "target": ...}]}, or set graph.format=adjlist if they are.'
            )
    return {"nodes": list(document)}, edges


def _is_wrapper(inner: dict[str, Any]) -> bool:
    """Whether the only value of an object is a graph itself, and not one node's neighbours."""
    lists = [others for others in inner.values() if isinstance(others, list | dict)]
    return any(isinstance(other, str) and other in inner for others in lists for other in others)


def _frame_rows(document: Any, options: Options) -> list[dict[str, Any]] | None:
    """The rows of a data frame that was saved by column, by index, or with its names apart."""
    if not isinstance(document, dict) or not all(isinstance(v, list | dict) for v in document.values()):
        return None
    if {"columns", "data"} <= document.keys():
        return [dict(zip(document["columns"], row, strict=False)) for row in document["data"]]
    ends = named_ends(list(document)) if options.source is None else _end_keys(document, options)
    if ends and len({len(cells) for cells in document.values()}) == 1:
        columns = [cells.values() if isinstance(cells, dict) else cells for cells in document.values()]
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    rows = list(document.values())
    return rows if all(isinstance(row, dict) and named_ends(list(row)) for row in rows) else None


def _flat(item: Any) -> dict[str, Any]:
    """A record without the wrapper in which Cytoscape and GraphQL keep its fields."""
    if not isinstance(item, dict):
        return {"id": item}
    inner = item.get("data", item.get("node"))
    return inner if isinstance(inner, dict) and not {"source", "id"} & item.keys() else item


def _id(value: Any) -> str:
    if isinstance(value, list):  # NetworkX writes a tuple so.
        return f"({', '.join(map(_id, value))})"
    if isinstance(value, dict):  # D3 puts the node itself in place of its id.
        value = value["id"]
    if not isinstance(value, str):
        raise TypeError
    return value
