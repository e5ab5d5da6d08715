"""From the records of a reply to the entries that are stored."""

from collections.abc import Sequence

from nolt.core.pages import NodeId, Record
from nolt.crawl.events import Entry
from nolt.crawl.store.log import Store
from nolt.crawl.store.schema import edge_json


class Sieve:
    """Turns the records of one list into the entries that are new to it.

    Attributes:
        named: the neighbours so far.
        left_out: how many of the last records named nodes that the store refuses.
    """

    def __init__(
        self, store: Store, node: NodeId, side: str, edge_fields: Sequence[str], begun: bool = False
    ):
        self.store, self.node, self.edge_fields = store, node, edge_fields
        self._edges = store.entries_of(node, side) if begun else set()
        self.named, self.left_out = {named for named, _ in self._edges}, 0

    def __call__(self, records: list[Record], room: int | None = None) -> tuple[list[Entry], int]:
        """The entries for up to ``room`` new neighbours, and how many new ones there were in all."""
        allowed = [record for record in records if not self.store.is_left_out(*record)]
        entries, new, self.left_out = [], set(), len(records) - len(allowed)
        for record in allowed:
            edge, again = None, record.id in self.named
            if own := {
                name: record.attributes[name] for name in self.edge_fields if name in record.attributes
            }:
                rest = {name: value for name, value in record.attributes.items() if name not in own}
                record, edge = Record(record.id, rest), edge_json(own)
            if record.id == self.node or (again and (edge is None or (record.id, edge) in self._edges)):
                continue
            if not again:
                new.add(record.id)
            if again or room is None or len(new) <= room:
                entries.append(Entry(record, edge, again))
                self.named.add(record.id)
                self._edges.add((record.id, edge))
        return entries, len(new)
