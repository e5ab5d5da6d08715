"""Several feature sets side by side, among which may be plain functions and the graph's own vectors."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import torch

from nolt.core.arrays import grown
from nolt.core.errors import NoltError, check_flag
from nolt.core.parts import build, is_built_in, is_column, unbound
from nolt.core.tensors import to_device
from nolt.features.base import HostFeatures, rows_of
from nolt.features.paper import PaperFeatures
from nolt.features.row_tables import EveryNode, NodeRows
from nolt.state import Change, ObservedGraph


class Joined:
    """The columns of each of ``parts`` in turn, with a row for every node. See also :class:`FunctionColumn`.

    A part's columns are read again for all candidates at each step. A part can spare that with the attribute
    ``rewritten``: the nodes whose rows its last ``update`` changed.

    >>> import nolt
    >>> nolt.run("ba", "linear", features=["degree", "knn"], budget=1).trials[0].feature_names[:3]
    ('degree', 'knn_degree', 'mean_neighbor_degree')
    """

    def __init__(
        self,
        state: ObservedGraph,
        device: torch.device,
        rng: np.random.Generator,
        labelled: bool = False,
        about: str | None = None,
        **parts: Callable[..., Any],
    ) -> None:
        self.state, self.names = state, tuple[str, ...]()
        self.parts: list[Any] = []
        for (key, factory), stream in zip(parts.items(), rng.spawn(len(parts)), strict=True):
            if getattr(unbound(factory), "ranks_lists", False):
                raise NoltError(f"features={key} has no row for each node, so it cannot be joined to others.")
            if is_column(factory):
                factory = partial(FunctionColumn, function=factory, name=key)
            part = build(factory, state=state, device=device, rng=stream, labelled=labelled, about=about)
            self.parts += part.parts if isinstance(part, Joined) else [part]
            self.names += tuple(f"{key}_{name}" if name in self.names else name for name in part.names)
        self._starts = list(accumulate((len(part.names) for part in self.parts[:-1]), initial=0))
        self.node_rows, self._open = NodeRows(state, len(self.names), device), EveryNode(state, 0)
        self._open.place(np.arange(state.size))
        self._stale = [[np.arange(state.size)] if hasattr(part, "rewritten") else None for part in self.parts]

    def candidates(self) -> torch.Tensor:
        self.write_rows()
        return self.node_rows.current()

    def write_rows(self) -> None:
        """Bring ``node_rows`` up to date."""
        for part, start, stale in zip(self.parts, self._starts, self._stale, strict=True):
            if stale is None:
                nodes = self.state.frontier[: self.state.num_open].copy()
            elif stale:
                nodes = np.unique(np.concatenate(stale)).astype(np.int32)
                stale.clear()
            else:
                continue
            on_host = is_built_in(part) and hasattr(part, "host_rows")
            self.node_rows.write(nodes, part.host_rows(nodes) if on_host else rows_of(part, nodes), start)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        return self._open.pick(scores, chance)

    def row(self, node: int) -> torch.Tensor:
        return self.rows(np.array([node], np.int32))[0]

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return torch.cat([rows_of(part, nodes) for part in self.parts], dim=1)

    def update(self, change: Change) -> None:
        self._open.place(np.append(self.state.neighbors(change.node), change.node))
        for part, stale in zip(self.parts, self._stale, strict=True):
            part.update(change)
            if stale is not None and len(part.rewritten):
                stale.append(part.rewritten)

    def refresh(self, node: int) -> None:
        self._open.place(np.array([node]))
        for part in self.parts:
            part.refresh(node)


class FunctionColumn:
    """One more feature, or a vector of them, from a plain ``function(state, node)``.

    It is called for each node of the first sample, and again for a probed node and its neighbours.

    A function with the attribute ``all_nodes = True`` is called for every candidate at every step. That suits
    a value that a probe elsewhere can change.
    """

    def __init__(
        self, state: ObservedGraph, device: torch.device, function: Callable[..., Any], name: str
    ) -> None:
        self.state, self.device, self.function, self.name = state, device, function, name
        self._shape = _as_numbers(function(state, 0), name).shape if state.size else ()
        self.names = tuple(f"{name}_{i}" for i in range(self._shape[0])) if self._shape else (name,)
        self._values = np.zeros((0, len(self.names)), np.float32)
        self._all_nodes = bool(getattr(function, "all_nodes", False))
        if not self._all_nodes:
            self._rewrite(np.arange(state.size))

    def rows(self, nodes: np.ndarray) -> torch.Tensor:
        return to_device(self._call(nodes) if self._all_nodes else self._values[nodes], self.device)

    def update(self, change: Change) -> None:
        if not self._all_nodes:
            self._rewrite(np.append(self.state.neighbors(change.node), change.node))

    def refresh(self, node: int) -> None:
        pass

    def _rewrite(self, nodes: np.ndarray) -> None:
        self._values = grown(self._values, self.state.size)
        self._values[nodes], self.rewritten = self._call(nodes), nodes

    def _call(self, nodes: np.ndarray) -> np.ndarray:
        values = [self.function(self.state, node) for node in nodes.tolist()]
        if all(type(value) in (int, float) for value in values) and not self._shape:
            return _as_numbers(values, self.name).reshape(-1, 1) if values else self._values[:0]
        rows = [_as_numbers(value, self.name) for value in values]
        if other := {row.size for row in rows} - {len(self.names)}:
            raise NoltError(
                f"The feature {self.name} returned {len(self.names)} numbers for one node and {other.pop()} "
                "for another. It must always return as many."
            )
        return np.array([row.ravel() for row in rows], np.float32).reshape(len(nodes), len(self.names))


def _as_numbers(value: Any, name: str) -> np.ndarray:
    """A number, as an array without axes, or a vector of them."""
    try:
        numbers = np.asarray(value.detach().cpu() if isinstance(value, torch.Tensor) else value)
        is_plain = numbers.dtype.kind in "biuf" and numbers.ndim < 2 and numbers.size > 0
        if is_plain and (np.abs(numbers.astype(float)) < 3e38).all():
            return numbers.astype(np.float32).reshape(() if numbers.size == 1 else -1)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise NoltError(
        f"The feature {name} returned {value!r:.80}. It must return one finite number, or a vector of them."
    )


class VectorFeatures(Joined):
    """The graph's own vectors, as the columns ``x_0``, ``x_1`` and so on.

    A node's vector is known once the node is observed.

    Args:
        with_paper: add the paper's five features.
    """

    def __init__(
        self,
        state: ObservedGraph,
        device: torch.device,
        rng: np.random.Generator,
        labelled: bool = False,
        with_paper: bool = False,
    ) -> None:
        more = {"paper": PaperFeatures} if check_flag("features.with_paper", with_paper) else {}
        super().__init__(state, device, rng, labelled, None, x=_Vectors, **more)


class _Vectors(HostFeatures):
    """Each node's vector, or 0 while no listing has given one."""

    def __init__(self, state: ObservedGraph, device: torch.device) -> None:
        if state.content is None or not state.listing.vector_width:
            raise NoltError(
                "features=x reads the nodes' own vectors, but they have none. Add graph.x=FILE, or in Python "
                "pass a graph with the node attribute x."
            )
        super().__init__(state, device)
        self.content = state.content
        self.names = tuple(f"x_{i}" for i in range(state.listing.vector_width))
        self.rewritten, self._read = np.zeros(0, np.int64), len(self.content.described)

    def host_rows(self, nodes: np.ndarray) -> np.ndarray:
        vectors = self.content.vectors[nodes]
        vectors[np.isnan(vectors[:, 0])] = 0
        return vectors

    def update(self, change: Change) -> None:
        self.rewritten = np.array(self.content.described[self._read :], np.int64)
        self._read += len(self.rewritten)
