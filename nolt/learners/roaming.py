"""Scout's one look ahead: a lean toward regions that few probes have reached."""

from typing import Any

import numpy as np
import torch

from nolt.features.transfer import views
from nolt.learners.operations import of_rows

_UNTOUCHED = 0.85  # the freshness of a node without a probed neighbour
_COLUMNS = ("parent_singles", "parent_degree", "crawl_sample_share")


class Roaming(torch.nn.Module):
    """A bonus on the log score: ``strength * (1 - sample share) ** 4 * (freshness - usual freshness)``.

    Freshness is the share of a node's parents' neighbours that have been seen only once. A probe there
    brings better candidates for later, which a prediction of its own reward leaves out. That matters
    less while much of the observed graph is a first sample, which has footholds everywhere.
    Measuring from the freshness of recent probes keeps the score close to a prediction.
    """

    per_trial = ("usual", "pull")
    usual: torch.Tensor
    pull: torch.Tensor

    def __init__(self, names: tuple[str, ...], strength: float) -> None:
        super().__init__()
        self.strength = strength
        self._singles, self._parents, self._sample = map(names.index, _COLUMNS)
        self.register_buffer("usual", torch.tensor(_UNTOUCHED))
        self.register_buffer("pull", torch.tensor(0.0))

    @staticmethod
    def fits(names: tuple[str, ...]) -> bool:
        return all(name in names for name in _COLUMNS)

    def forward(self, features: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
        rows, usual, pull = views(features, of_rows(self.usual, trials), of_rows(self.pull, trials))
        return torch.as_tensor((self._freshness(rows) - usual) * pull)

    def update(self, features: torch.Tensor) -> None:
        """Follow the probe of the node with this row."""
        row, usual, pull = views(features, self.usual, self.pull)
        usual += (self._freshness(row) - usual) * 0.02
        rest = 1 - row[..., self._sample]
        pull[...] = (rest * rest) * (rest * rest) * self.strength

    def _freshness(self, rows: Any) -> Any:
        where: Any = np.where if isinstance(rows, np.ndarray) else torch.where
        return where(rows[..., self._parents] == 0, _UNTOUCHED, rows[..., self._singles])
