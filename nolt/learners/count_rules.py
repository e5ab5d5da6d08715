"""Two fixed rules that rank lists by the counts that a listing gives."""

import torch

from nolt.features.list_counts import ListCounts
from nolt.learners.heuristics import Heuristic


class CountRule(Heuristic):
    default_features = ListCounts  # type: ignore[assignment]
    shortlist = 16


class ByCount(CountRule):
    """Takes the list with the most entries not yet known from the other end, and reads it to its end."""

    pure = True

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        length, known, started, _, _ = features.unbind(1)
        return (length - known).masked_fill_(started > 0, torch.finfo(features.dtype).max)


class Fill(CountRule):
    """Takes the list whose next page should hold the most new nodes.

    A page is expected to be as fresh as the list's last one or, in an unread list, as its unknown entries.
    """

    pure = True

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        length, known, started, next_page, last_share = features.unbind(1)
        return next_page * torch.where(started > 0, last_share, 1 - known / (length + 1))
