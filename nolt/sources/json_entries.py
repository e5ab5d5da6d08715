"""The shapes in which an unknown API lists neighbours: ids, objects, a map from ids, or rows of edges."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import Page, Record
from nolt.sources.json_values import dig, is_identifier, leaves, pick, scalars, text_id

# The usual words for the two ends of an edge: the one that points, and the one that is pointed at.
_END_WORDS = (
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("start", "end")),
    *(("follower", "followee"), ("follower", "followed"), ("citing", "cited"), ("a", "b"), ("u", "v")),
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_ENVELOPE = {"data", "result", "results", "response", "error", "meta", "paging", "pagination", "links"}


def is_map(items: Any) -> bool:
    """Whether an object maps ids to entries. One that merely wraps a list does not.

    >>> is_map({"ann": {"fans": 3}, "bob": {"fans": 5}}), is_map({"data": {"users": []}, "paging": {}})
    (True, False)
    """
    if not isinstance(items, dict) or not all(isinstance(v, dict) or v is True for v in items.values()):
        return False
    shapes = [set(value) for value in items.values() if isinstance(value, dict)]
    return _ENVELOPE.isdisjoint(items) or (len(shapes) > 1 and bool(set.intersection(*shapes)))


def keyed(items: list[Any] | dict[str, Any]) -> list[tuple[str | None, Any]]:
    """Each entry of a map with its key, or of a list with ``None``."""
    return list(items.items()) if isinstance(items, dict) else [(None, item) for item in items]


def _swap(path: str, one: str, other: str) -> str:
    """``path`` with the two words exchanged, as ``source_id`` becomes ``target_id``."""
    twins = {one: other, other: one}
    twins |= {word.capitalize(): twin.capitalize() for word, twin in twins.items()}
    return _WORD.sub(lambda word: twins.get(word[0], word[0]), path)


class EntryReader:
    """Reads the entries of one node's list.

    Args:
        id: the path to an entry's id, or to both ends of an edge, as in ``source,target``.
        paths: the path to each attribute to keep, by name; ``None`` keeps every plain value.
        direction: what the list at ``source.url`` is: ``out``, ``in`` or ``undirected``.
        edge_fields: further paths to keep, which mean the same from either end of an edge.
    """

    def __init__(
        self, id: str, paths: Mapping[str, str] | None, direction: str, edge_fields: Sequence[str] = ()
    ) -> None:
        ends = [end.strip(" '\"") for end in id.strip("[]").split(",")] if "," in id else [id]
        if len(ends) > 2 or len(set(ends)) < len(ends) or not all(ends):
            raise NoltError("source.id must be one path, or an edge's two ends, as in source,target.")
        self.id, self.paths, self.direction = id, paths, direction
        self.edge_paths = {name: (paths or {}).get(name, name) for name in edge_fields}
        # Each pair of paths at which a row may hold an edge: the end that points, and the other.
        self.pairs = [(ends[0], ends[1])] if len(ends) == 2 else self._likely_pairs()

    def _likely_pairs(self) -> list[tuple[str, str]]:
        if self.id == "id":  # A row's own id may be there, but it names no node.
            return [(a + suffix, b + suffix) for a, b in _END_WORDS[:3] for suffix in ("", "_id")]
        twins = [twin for words in _END_WORDS if (twin := _swap(self.id, *words)) != self.id]
        return [(self.id, twin) if self.direction == "in" else (twin, self.id) for twin in twins]

    def read(self, items: list[Any] | dict[str, Any], node: str, side: str) -> Page:
        page, itself, sample = Page(size=len(items)), 0, keyed(items)[:3]
        pairs = [p for p in self.pairs if any(dig(item, p[0]) is not None for _, item in sample)]
        for key, item in keyed(items):
            pair = next((pair for pair in pairs if self._joins(item, pair, node)), None)
            record = self._other_end(item, pair, node, side) if pair else self._entry(item, key)
            if record is None and pair and self.direction == "undirected":
                record = self._other_end(item, pair, node, "in" if side == "out" else "out")
            if record is not None:
                if self.edge_paths:
                    record.attributes.update(pick(item, self.edge_paths))
                page.records.append(record)
                itself += not pair and record.id == node
            elif not pair:
                page.skipped += 1
            elif self.direction != "both":
                page.cut = (
                    "the rows hold edges of both directions; set source.direction=undirected, "
                    "or source.in_url to the same address"
                )
        if itself and self._are_rows(items, node):
            page.cut = "the entries are edges with the node at either end; name both, as in source.id=a,b"
        if page.skipped and not page.records:
            page.cut = f"no entry of the list has an id at source.id={self.id}"
        return page

    def _are_rows(self, items: list[Any] | dict[str, Any], node: str) -> bool:
        """Whether entries that name the node itself are edges, rather than one link of it to itself."""
        rows = [item for key, item in keyed(items) if key is None and isinstance(item, dict | list)]
        naming_itself = {str(row) for row in rows if self.id_of(row, None) == node}
        return len(naming_itself) > 1 or (
            bool(naming_itself) and any(_holds(row, node) for row in rows if str(row) not in naming_itself)
        )

    def _joins(self, item: Any, pair: tuple[str, str], node: str) -> bool:
        ends = [text_id(dig(item, end)) for end in pair]
        return node in ends and None not in ends

    def _other_end(self, row: Any, pair: tuple[str, str], node: str, side: str) -> Record | None:
        """The neighbour in a row, if its edge belongs to the list on this ``side`` of the node."""
        near, far = pair if side == "out" else pair[::-1]
        if text_id(dig(row, near)) != node:
            return None
        usual = pair[0] if self.direction == "in" else pair[1]
        differing = zip(_WORD.findall(near), _WORD.findall(far), strict=False)
        near_word, far_word = next(((a.lower(), b.lower()) for a, b in differing if a != b), ("", ""))

        def mirrored(path: str) -> str:
            """Gives a neighbour's attributes the same names, whichever end of the row it is."""
            return path if far == usual else _swap(path, near_word, far_word)

        if self.paths is not None:
            attributes = pick(row, {name: mirrored(path) for name, path in self.paths.items()})
        else:  # What the row says of the node itself is not the neighbour's.
            values = [(path, value) for path, value in _values(row) if path not in pair]
            attributes = scalars(
                (mirrored(path), value)
                for path, value in values
                if near_word not in map(str.lower, _WORD.findall(path))
            )
        return Record(str(text_id(dig(row, far))), attributes)

    def id_of(self, item: Any, key: str | None) -> str | None:
        """An entry's own id. Failing that, it is the entry's key in a map, or the entry itself."""
        return text_id(dig(item, self.id, item if key is None else key))

    def _entry(self, item: Any, key: str | None) -> Record | None:
        if (node := self.id_of(item, key)) is None:
            return None
        if self.paths is not None:
            return Record(node, pick(item, self.paths))
        return Record(node, scalars((path, value) for path, value in _values(item) if path != self.id))


def _values(item: Any) -> list[tuple[str, Any]]:
    return [(".".join(keys), value) for keys, value in leaves(item, 3)]


def _holds(item: Any, node: str) -> bool:
    """Whether an entry names the node. A count that happens to equal a numeric id does not."""
    values = _values(item)
    return any(value == node or (is_identifier(path) and text_id(value) == node) for path, value in values)
