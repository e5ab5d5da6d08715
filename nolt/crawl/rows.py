"""A crawl as rows, which a store streams and a ``StoredCrawl`` holds."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from nolt.core.pages import Attributes, NodeId

ANY_ID = "ANY-ID"  # stands for a node's id in ``info["link"]``, the address of its page


class NodeRow(NamedTuple):
    """``StoredCrawl`` describes the fields. ``label`` is -1 where it is unknown."""

    id: NodeId
    status: str
    detail: str
    attributes: Attributes
    found: int
    label: int
    chance: float | None
    led_by: NodeId | None
    depth: int | None
    kept_out: str


class EdgeRow(NamedTuple):
    """An edge that was listed with different attributes has a row for each."""

    source: NodeId
    target: NodeId
    step: int
    attributes: Attributes


class StepRow(NamedTuple):
    node: NodeId
    reward: float
    prediction: float | None
    explored: bool
    pages: int


class ListRead(NamedTuple):
    """How much of a list was read. ``status`` is ``complete``, ``partial`` or ``truncated``."""

    id: NodeId
    side: str
    read: int
    length: int | None
    status: str


class Rows(Protocol):
    """What the exports read. Nodes and edges come in order of discovery."""

    @property
    def directed(self) -> bool: ...

    @property
    def info(self) -> dict[str, Any]: ...

    def node_rows(self, likeliest_first: bool = False) -> Iterator[NodeRow]: ...

    def attribute_types(self) -> Iterable[tuple[str | None, type]]:
        """Each attribute's name with each type that it has, first seen first. ``None`` names the ids."""
        ...

    def edge_rows(self) -> Iterator[EdgeRow]: ...

    def list_rows(self) -> Iterator[tuple[ListRead, str | None]]:
        """Each with the time at which its last page was read, if that was recorded."""
        ...


def limit_names(info: dict[str, Any]) -> dict[int, str]:
    """The scope's limits as a user set them, each by its bit in ``nodes.kept_out``."""
    names = {1: f"max_depth={info['max_depth']}"} if info["max_depth"] else {}
    return names | {2 << i: f"only={rule}" for i, rule in enumerate(info["only"])}
