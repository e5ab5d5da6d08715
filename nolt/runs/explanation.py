"""Why a node was chosen."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from nolt.core.formatting import aligned, data_frame

_SHOWN = 12  # features in the text


class Candidate(NamedTuple):
    """A node's own id, the learner's score for it, and its features by name. A procedure gives neither."""

    node: Any
    score: float
    features: dict[str, float]


@dataclass(frozen=True, repr=False)
class Explanation:
    """What ``Result.explain`` returns.

    Attributes:
        explored: whether the step was a random probe. The first runner-up is then the learner's own choice.
        runners_up: the next best, in order. Where several nodes have the same features, one stands for all.
    """

    trial: int
    step: int
    reward: float
    explored: bool
    chosen: Candidate
    runners_up: list[Candidate]

    def to_pandas(self) -> Any:
        """A row for the chosen node, and then for each runner-up."""
        everyone = (self.chosen, *self.runners_up)
        return data_frame({"node": own.node, "score": own.score} | own.features for own in everyone)

    def __repr__(self) -> str:
        how = "drawn at random" if self.explored else "chosen"
        head = f"Step {self.step} of trial {self.trial}: {self.chosen.node} was {how}."
        head += f" It earned {self.reward:g}."
        if math.isnan(self.chosen.score):
            return f"{head} This learner follows a procedure, and gives no scores."
        everyone = [self.chosen, *self.runners_up]
        # The features in which they differ say the most.
        names = sorted(
            self.chosen.features, key=lambda name: len({own.features[name] for own in everyone}) == 1
        )
        rows = [
            ["node", *(str(own.node) for own in everyone)],
            ["score", *(f"{own.score:.4g}" for own in everyone)],
        ]
        rows += [[name, *(f"{own.features[name]:.4g}" for own in everyone)] for name in names[:_SHOWN]]
        more = [f"to_pandas() has {len(names) - _SHOWN} more features."] * (len(names) > _SHOWN)
        return "\n".join([head, aligned(rows), *more])
