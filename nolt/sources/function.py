"""A Python function as a source of neighbours."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from numbers import Integral
from typing import Any

from nolt.core.errors import NoltError
from nolt.core.pages import TOO_LONG, NodeId, Page, Record, Unavailable
from nolt.sources.json_values import scalars, text_id
from nolt.sources.pacer import Pacer
from nolt.sources.paged_source import PagedSource


def node_id(value: Any) -> NodeId:
    """``value`` as a plain ``int`` or ``str``."""
    if type(value) is int:
        return value
    if getattr(value, "ndim", None) == 0:  # A NumPy or torch scalar.
        value = value.item()
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and text_id(value) is not None:
        return str(value)
    raise NoltError(f"A node's id must be a whole number or short, non-empty text, not {value!r:.80}.")


def read_neighbors(neighbors: object, limit: int | None = None) -> list[Record]:
    """The first ``limit`` of some ids, of a mapping from ids to attributes, or of such pairs."""
    if isinstance(neighbors, str | bytes) or not isinstance(neighbors, Iterable):
        raise NoltError(f"Neighbours must be a list of ids or a mapping from ids, not {neighbors!r:.80}.")
    records = []
    for item in islice(neighbors.items() if isinstance(neighbors, Mapping) else neighbors, limit):
        paired = isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Mapping)
        node, attributes = item if paired or isinstance(neighbors, Mapping) else (item, {})
        records.append(Record(node_id(node), scalars(attributes.items()) if paired else {}))
    return records


class FunctionSource(PagedSource):
    """Calls ``neighbors(id)`` once per probe, and stops reading an answer that is well above ``limit``.

    ``None`` or a ``KeyError`` marks the node missing, a ``PermissionError`` private, and any other
    ``OSError`` (timeouts and connection errors are among them) failed. Other exceptions are bugs, and pass.
    ``seeds`` may map the seeds' ids to their attributes.
    """

    name = "python"

    def __init__(
        self,
        neighbors: Callable[[Any], Any],
        limit: int | None,
        directed: bool,
        counts: Sequence[str] | None,
        seeds: object = (),
    ) -> None:
        if not callable(neighbors):
            raise NoltError(f"neighbors must be a function from an id to ids, not {neighbors!r:.80}.")
        self.neighbors, self.directed = neighbors, directed
        self.limit = None if limit is None else 2 * limit + 2  # Room for repeats and the node itself.
        self._seeds = {seed.id: seed for seed in read_neighbors(seeds)} if isinstance(seeds, Mapping) else {}
        self.counts = None if counts is None else tuple(counts)

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": "python", "directed": self.directed}

    def open(self, pacer: Pacer) -> None:
        self._pacer = pacer

    def resolve(self, seed: NodeId) -> Record:
        return self._seeds.get(seed) or Record(node_id(seed), {})

    def page(self, node: NodeId, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        self._pacer.admit()
        try:
            found = self.neighbors(node)
            if found is None:
                raise Unavailable("missing", "the function returned None")
            records = read_neighbors(found, self.limit)
            return Page(records, cut=TOO_LONG if len(records) == self.limit else "")
        except (KeyError, OSError) as error:
            refused = "private" if isinstance(error, PermissionError) else "failed"
            # Only the type is kept, since an exception's text may quote an address with a token in it.
            detail = f"the function raised {type(error).__name__}"
            raise Unavailable("missing" if isinstance(error, KeyError) else refused, detail) from error
