"""JSON: the node-link form of NetworkX, D3 and Cytoscape, a list of edges, or neighbours by node."""

import json
from typing import Any

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.records import from_records
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import named_ends


def read_json(text: Text, options: Options) -> Parsed:
    try:
        return _read(_load(text.read()), options)
    except (json.JSONDecodeError, RecursionError) as error:
        raise NoltError(f"it is not valid JSON ({error}). Mend it, or set graph.format=edgelist.") from None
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
    declared, edges = [], _frame_rows(document) or document
    if isinstance(edges, dict):
        document = document.get("elements", document)
        declared = [_flat(node) for node in document.get("nodes", [])]
        if "edges" in document or "links" in document:
            edges = document.get("edges") or document.get("links") or []
        else:
            declared = [{"id": node} for node in document]
            edges = [(node, other) for node in document for other in _listed(document[node])]
    nodes = {
        _id(node.get("id", node.get("key", str(number)))): {
            k: str(v) for k, v in node.items() if v is not None
        }
        for number, node in enumerate(declared)
    }
    keys: list[Any] = [0, 1]
    if edges and isinstance(edges[0], dict):
        edges = [_flat(edge) for edge in edges]
        names = list(edges[0])
        named = [names[end] for end in named_ends(names, numbered=True) or ()]
        keys = named if options.source is None else [options.source, options.target]
    elif any(isinstance(edge, str) or len(edge) > 3 for edge in edges):
        raise TypeError
    sources, targets = ([_id(edge[key]) for edge in edges] for key in (keys[0], keys[1]))
    for other in ("name", None):  # D3 lets edges refer to nodes by name or by position.
        if not all(key in nodes for key in sources + targets):
            by_other = {
                node.get(other or "", str(number)): node for number, node in enumerate(nodes.values())
            }
            nodes = by_other if all(key in by_other for key in sources + targets) else nodes
    return from_records(nodes, sources, targets, options, ["id", "key", "name"])


def _frame_rows(document: Any) -> list[dict[str, Any]] | None:
    """The rows of a data frame that was saved by column, by index, or with its names apart."""
    if not isinstance(document, dict):
        return None
    if {"columns", "data"} <= document.keys():
        return [dict(zip(document["columns"], row, strict=False)) for row in document["data"]]
    if named_ends(list(document)) and len({len(cells) for cells in document.values()}) == 1:
        columns = [cells.values() if isinstance(cells, dict) else cells for cells in document.values()]
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    rows = list(document.values())
    return rows if all(isinstance(row, dict) and named_ends(list(row)) for row in rows) else None


def _flat(item: Any) -> dict[str, Any]:
    if not isinstance(item, dict):
        return {"id": item}
    return (
        item["data"]
        if isinstance(item.get("data"), dict) and len(item) < 4 and "source" not in item
        else item
    )


def _listed(neighbors: Any) -> Any:
    if isinstance(neighbors, str):
        raise TypeError
    return neighbors


def _id(value: Any) -> str:
    if isinstance(value, list):  # NetworkX writes a tuple so.
        return f"({', '.join(map(_id, value))})"
    if not isinstance(value, str):
        raise TypeError
    return value
