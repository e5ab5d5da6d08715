"""The columns that every export gives a node, and an edge."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from nolt.crawl.rows import EdgeRow, NodeRow, Rows, limit_names

# Names that the exports, or NetworkX's GEXF reader and writer, give a meaning of their own.
_RESERVED = {"id", "status", "detail", "found", "label", "pid", "start", "end", "parents", "slices", "spells"}
_RESERVED |= {"viz", "networkx_key", "key", ""}


class NodeColumns:
    """An attribute whose name is taken gets a ``_``.

    Attributes:
        types: for each column in order, the types of its values.
        mixed_ids: whether some ids are numbers and others text.
    """

    def __init__(self, crawl: Rows) -> None:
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

    def __init__(self, crawl: Rows, reserved: Collection[str] = ("source", "target")) -> None:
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


def known(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    return {
        name: value for name, value in zip(names, values, strict=True) if value is not None and value != ""
    }
