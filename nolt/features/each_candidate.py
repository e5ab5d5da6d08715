"""Any features, with a row for each candidate and for nothing else."""

from typing import Any

import numpy as np
import torch

from nolt.features.base import Features, best_row, rows_of
from nolt.features.shortlist import Shortlist
from nolt.state import ObservedGraph


class EachCandidate:
    """All rows are read afresh at each step, so a step costs as much as there are candidates.

    Args:
        per_node: the lists that the features number for each node; 1 if they number nodes.

    Attributes:
        listed: what the features call the candidate behind each row.
    """

    def __init__(self, features: Features, state: ObservedGraph, per_node: int = 1) -> None:
        self.features: Any = features.features if isinstance(features, Shortlist) else features
        self.state, self.per_node, self.names = state, per_node, features.names
        self.listed = np.zeros(0, np.int32)

    def relist(self) -> np.ndarray:
        state = self.state
        self.listed = state.frontier[: state.num_open].copy()
        if self.per_node > 1 and state.lists is not None:
            self.listed = state.lists.open_lists(self.listed)
        return self.listed

    def candidates(self) -> torch.Tensor:
        return self.rows(self.relist())

    def rows(self, numbers: np.ndarray) -> torch.Tensor:
        if not len(numbers) and not getattr(self.features, "gives_graphs", False):
            return torch.zeros((0, len(self.names)), device=self.state.device)
        return rows_of(self.features, numbers)

    def pick(self, scores: np.ndarray, chance: float) -> tuple[int, int]:
        place, _ = best_row(scores, np.ones(len(scores), np.int32), chance)
        return self.listed.item(place), place
