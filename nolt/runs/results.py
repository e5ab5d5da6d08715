"""What a run returns to Python: its trials, and why a node was chosen."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nolt.core.errors import NoltError, check_int
from nolt.core.formatting import aligned, counted, data_frame

if TYPE_CHECKING:
    from nolt.state import Snapshot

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


@dataclass(eq=False)
class TrialResult:
    """One trial of ``T`` probes. Nodes are given by the user's own ids.

    Attributes:
        nodes, rewards, predictions, explored: ``[T]``, one entry for each probe.
        weight_steps, weights: ``[W]`` and ``[W, d]``, the learner's weights after those steps.
        loop_seconds, cpu_seconds: wall-clock and processor time in the trainer's loop.
        observed: the final observed graph; kept for trial 0 only.
        state_dict: the final learner, on the CPU; kept for trial 0 only.
        error: the message of the fault that ended the trial, if one did.
        metrics: ``[T]`` for each value that the learner's ``update`` reported, NaN where it gave none.
        predicts: whether ``predictions`` are predicted rewards, and not just scores.
        optimisers: the final state of the learner's optimisers and schedules; kept for trial 0 only.
        method: the name of the ``features``, and the ``epsilon`` and ``decay``, that the learner ran with.
    """

    trial: int
    initial_nodes: np.ndarray
    nodes: np.ndarray
    rewards: np.ndarray
    predictions: np.ndarray
    explored: np.ndarray
    feature_names: tuple[str, ...]
    weight_steps: np.ndarray
    weights: np.ndarray
    stop_reason: str
    loop_seconds: float
    cpu_seconds: float
    observed: "Snapshot | None" = field(default=None, repr=False)
    state_dict: dict[str, Any] | None = field(default=None, repr=False)
    error: str | None = None
    metrics: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    predicts: bool = True
    optimisers: dict[str, Any] = field(default_factory=dict, repr=False)
    method: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def cumulative_reward(self) -> float:
        return float(self.rewards.sum())


@dataclass(eq=False, repr=False)
class Result:
    """All trials of one strategy on one graph, in order.

    With the reward ``target``, the attribute ``target`` is the label that the trials searched for.

    >>> import nolt
    >>> nolt.run("er", "random", budget=5, trials=2, workers=1).curves.shape
    (2, 5)
    """

    learner: str
    graph: str
    num_nodes: int
    num_edges: int
    budget: int
    trials: list[TrialResult] = field(default_factory=list)
    interrupted: bool = False
    explainer: Callable[[TrialResult, int, int], Explanation] | None = None
    target: str | None = None

    @property
    def totals(self) -> np.ndarray:
        """``[trials]`` cumulative rewards."""
        return np.array([trial.cumulative_reward for trial in self.trials])

    @property
    def mean(self) -> float:
        return float(self.totals.mean()) if self.trials else 0.0

    @property
    def std(self) -> float:
        """The sample standard deviation over trials; 0 for a single trial."""
        return float(self.totals.std(ddof=1)) if len(self.trials) > 1 else 0.0

    @property
    def worst(self) -> float:
        """The least cumulative reward of any trial."""
        return float(self.totals.min()) if self.trials else 0.0

    @property
    def curves(self) -> np.ndarray:
        """``[trials, steps]`` cumulative reward after each probe, level after a trial's early end."""
        rewards = np.zeros((len(self.trials), max((len(t.rewards) for t in self.trials), default=0)))
        for row, trial in zip(rewards, self.trials, strict=True):
            row[: len(trial.rewards)] = trial.rewards
        return rewards.cumsum(axis=1)

    @property
    def observed(self) -> "Snapshot | None":
        """The graph that trial 0 observed."""
        return self.trials[0].observed if self.trials else None

    def explain(
        self, step: int | None = None, *, node: Any = None, trial: int = 0, runners_up: int = 4
    ) -> Explanation:
        """Why this ``node``, or that of this ``step`` (from 1), was chosen. The trial runs again for it.

        >>> import nolt
        >>> why = nolt.run("ba", "high_degree", budget=5).explain(3)
        >>> why.chosen.score == why.chosen.features["degree"] >= why.runners_up[0].score
        True
        """
        if self.explainer is None or (step is None) == (node is None):
            raise NoltError("Give either a step or a node, to a result that nolt.run made in this process.")
        record = self.trials[check_int("trial", trial, 0, len(self.trials) - 1)]
        if step is None:
            if node not in (probed := record.nodes.tolist()):
                raise NoltError(
                    f"Trial {trial} never probed {node!r}. result.trials[{trial}].nodes lists its probes."
                )
            step = probed.index(node) + 1
        return self.explainer(
            record, check_int("step", step, 1, len(record.nodes)), check_int("runners_up", runners_up, 0)
        )

    def __getstate__(self) -> dict[str, Any]:
        """The explainer holds the graph and the user's code, which a pickle should not."""
        return vars(self) | {"explainer": None}

    def __repr__(self) -> str:
        target = "" if self.target is None else f", searching for the label {self.target}"
        return (
            f"Result({self.learner} on {self.graph}{target}: {self.mean:,.1f} +/- {self.std:,.1f} "
            f"in {self.budget} probes, {counted(len(self.trials), 'trial')}, worst {self.worst:,.1f})"
        )


def by_name(reported: dict[int, dict[str, float]], steps: int) -> dict[str, np.ndarray]:
    """From the values that a learner reported at some steps, counted from 1, to ``TrialResult.metrics``."""
    columns: dict[str, np.ndarray] = {}
    for step, values in reported.items():
        for name, value in values.items():
            if not math.isnan(value):
                if name not in columns:
                    columns[name] = np.full(steps, np.nan)
                columns[name][step - 1] = value
    return columns
