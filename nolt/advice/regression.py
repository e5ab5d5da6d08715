"""The small model behind the advice's estimates: one regression for the median and one for the spread."""

import functools
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

LEVEL = 0.9  # of the intervals


class Predictors(NamedTuple):
    """What the model is told of one case.

    Attributes:
        guess: a first estimate, on a logarithmic scale.
        shift: inputs of the regression that corrects the guess.
        spread: inputs of the regression that gives the variance of the error; none is negative.
    """

    guess: float
    shift: list[float]
    spread: list[float]


def predict(model: dict[str, Any], case: Predictors) -> np.ndarray:
    """The median, the lower end and the upper end, on the scale of ``case.guess``."""
    median = case.guess + np.dot(model["shift"], case.shift)
    return median + np.array([0.0, *model["ends"]]) * math.sqrt(np.dot(model["spread"], case.spread))


@functools.cache
def load_model(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes())
