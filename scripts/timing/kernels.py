"""What each kernel that stands in for torch code saves. One that saves under a tenth should go."""

import contextlib
from typing import Any
from unittest.mock import patch

import torch

import nolt
from nolt.graphs.datasets import load_dataset
from nolt.learners import htr, linear, prior, scout, solve
from scripts.timing.harness import Bench


def _moments(groups: torch.Tensor) -> Any:
    return (groups[..., :-1].mT @ groups).split(groups.shape[-1] - 1, -1)


def _dots(rows: torch.Tensor, weights: torch.Tensor, trials: torch.Tensor | None = None) -> torch.Tensor:
    """Not ``torch.mv``, whose rounding would make a trial depend on those that step with it."""
    return (rows * (weights if trials is None else weights.index_select(0, trials))).sum(1)


_forward = prior.Prior.forward
_together = 1


def _prior(network: prior.Prior, rows: torch.Tensor) -> torch.Tensor:
    """For the same reason, one call for each trial's share of the rows."""
    usual, prior.on_host = prior.on_host, lambda rows, weights: False
    summaries = torch.cat([_forward(network, own.clone()) for own in rows.chunk(_together)])
    prior.on_host = usual
    return summaries


#: For each learner and kernel, the name to replace so that torch does the work.
_IN_TORCH: dict[str, dict[str, tuple[Any, str, Any]]] = {
    "linear": {"descent": (linear, "on_host", lambda *_: False), "scores": (linear, "row_dots", _dots)},
    "htr": {
        "moments": (htr, "second_moments", _moments),
        "medians": (htr, "most_central", solve.central_without_sync),
        "scores": (htr, "row_dots", _dots),
    },
    "scout": {"prior": (prior.Prior, "forward", _prior), "scores": (scout, "row_dots", _dots)},
}


def kernels(bench: Bench) -> None:
    """the share of a trial on Cora that each kernel saves, alone and with 8 trials together"""
    cora = load_dataset("cora")

    def job(name: str, trials: int, change: Any) -> Any:
        def seconds(seed: int) -> float:
            global _together
            _together = trials
            with patch.object(*change) if change else contextlib.nullcontext():
                result = nolt.run(cora, name, budget=bench.budget, trials=trials, seed=seed, workers=1)
            return sum(trial.cpu_seconds for trial in result.trials)

        return seconds

    for name in bench.chosen(*_IN_TORCH):
        changes = {"": None, **_IN_TORCH.get(name, {})}
        for trials in (1, 8):
            times = bench.medians({key: job(name, trials, change) for key, change in changes.items()})
            for key in filter(None, changes):
                bench.row(f"{name}, {trials} at once: {key}", 100 * (1 - times[""] / times[key]), "%")


SECTIONS = {"kernels": kernels}
