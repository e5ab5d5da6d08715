"""The candidates' rows of several trials, as one tensor on the device."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import torch

from nolt.core.parts import is_built_in
from nolt.features.column import Column
from nolt.features.node_rows import share_table
from nolt.features.shortlist import Shortlist
from nolt.features.transfer import to_device


def can_be_joined(features: Any) -> bool:
    """Whether :class:`Offers` serves these features. A user's own may expect its trial to run alone."""
    if isinstance(features, Shortlist):
        return is_built_in(features.features) and hasattr(features.features, "host_rows")
    parts = [features, *getattr(features, "parts", ())]
    built_in = all(is_built_in(part) and not isinstance(part, Column) for part in parts)
    return built_in and (hasattr(features, "host_candidates") or hasattr(features, "node_rows"))


class Offer(NamedTuple):
    """In the order of ``rows``, trial ``i`` has the ``counts[i]`` from number ``starts[i]`` on.

    ``rows`` is ``[trials, n, d]``, padded where a trial has fewer than ``n``, or else ``[total, d]``.
    """

    rows: torch.Tensor
    starts: Sequence[int]
    counts: list[int]

    def trial_of_each_row(self) -> torch.Tensor:
        counts = np.diff([*self.starts, len(self.rows)])
        return to_device(np.arange(len(counts)).repeat(counts), self.rows.device)

    def take(self, places: list[int]) -> torch.Tensor:
        """``[trials, d]``: a copy of the row at each trial's place among its own."""
        if self.rows.dim() == 2:
            return self.rows.index_select(0, to_device(np.add(self.starts, places), self.rows.device))
        index = to_device(np.array(places).reshape(-1, 1, 1), self.rows.device)
        return self.rows.gather(1, index.expand(-1, 1, self.rows.shape[2])).squeeze(1)


class Offers:
    """Makes each step's :class:`Offer` with a number of uploads that does not depend on the trials.

    Features with a row for every node keep them in one table, and send only what changed. The others have
    few rows, and send them all.
    """

    def __init__(self, features: Sequence[Any], device: torch.device, padded: bool) -> None:
        self.features, self.device, self.padded = features, device, padded
        by_node = hasattr(features[0], "node_rows")
        self._table = share_table([each.node_rows for each in features]) if by_node else None

    def next(self, drawn: Sequence[int | None]) -> Offer:
        """A trial that has ``drawn`` a node at random needs only that node's row, at ``place_of(node)``."""
        if self._table is not None:
            for features in self.features:
                features.write_rows()
            self._table.send()
            counts = [features.state.size for features in self.features]
            rows = self._table.view(max(counts))
            return Offer(rows if self.padded else rows.flatten(0, 1), _even_starts(counts), counts)
        arrays = [
            features.host_candidates() if node is None else features.host_rows(np.array([node], np.int32))
            for features, node in zip(self.features, drawn, strict=True)
        ]
        counts = list(map(len, arrays))
        if not self.padded:
            return Offer(
                to_device(np.concatenate(arrays), self.device), [0, *accumulate(counts[:-1])], counts
            )
        padded = np.zeros((len(arrays), max(counts), arrays[0].shape[1]), np.float32)
        for trial, array in enumerate(arrays):
            padded[trial, : len(array)] = array
        return Offer(to_device(padded, self.device), _even_starts(counts), counts)

    def place_of(self, drawn: int) -> int:
        return 0 if self._table is None else drawn


def _even_starts(counts: list[int]) -> range:
    return range(0, len(counts) * max(counts), max(counts))
