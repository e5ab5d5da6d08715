"""Several feature sets side by side."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import torch

from nolt.core.errors import NoltError
from nolt.core.parts import build, is_built_in, is_column, unbound
from nolt.features.base import rows_of
from nolt.features.column import Column
from nolt.features.every_node import EveryNode
from nolt.features.node_rows import NodeRows
from nolt.state import Change, ObservedGraph


class Joined:
    """The columns of each of ``parts`` in turn, with a row for every node. See also :class:`Column`.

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
        for (key, factory), own in zip(parts.items(), rng.spawn(len(parts)), strict=True):
            if getattr(unbound(factory), "ranks_lists", False):
                raise NoltError(f"features={key} has no row for each node, so it cannot be joined to others.")
            if is_column(factory):
                factory = partial(Column, function=factory, name=key)
            part = build(factory, state=state, device=device, rng=own, labelled=labelled, about=about)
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
