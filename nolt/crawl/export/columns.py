"""The columns that every export gives a node."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from nolt.crawl.rows import NodeRow, Rows

# Names that the exports, or NetworkX's GEXF reader and writer, give a meaning of their own.
_RESERVED = {"id", "status", "detail", "found", "label", "pid", "start", "end", "parents", "slices", "spells"}
_RESERVED |= {"viz", "networkx_key", "key", ""}


class NodeColumns:
    """One pass over the nodes finds their attributes. One whose name is taken gets a ``_``.

    Attributes:
        types: for each column in order, the types of its values.
        mixed_ids: whether some ids are numbers and others text.
    """

    def __init__(self, crawl: Rows) -> None:
        self.crawl, self.seeks_targets = crawl, crawl.info["reward"] == "target"
        found, id_types = defaultdict[str, set[type]](set), set[type]()
        for node in crawl.node_rows():
            id_types.add(type(node.id))
            for key, value in node.attributes.items():
                found[key].add(type(value))
        self.keys, self.mixed_ids = list(found), len(id_types) > 1
        self.types: dict[str, set[type]] = {"status": {str}, "detail": {str}, "found": {int}}
        if self.seeks_targets:
            self.types |= {"target": {int}, "chance": {float}, "led_by": id_types}
        for name, types in found.items():
            while name in _RESERVED or name in self.types:
                name += "_"
            self.types[name] = types

    def __iter__(self) -> Iterator[tuple[NodeRow, list[Any]]]:
        """Each node with its value in each column, which is ``None`` where it is unknown."""
        for node in self.crawl.node_rows():
            values: list[Any] = [node.status, node.detail, node.found]
            if self.seeks_targets:
                values += [None if node.label < 0 else node.label, node.chance, node.led_by]
            yield node, [*values, *map(node.attributes.get, self.keys)]
