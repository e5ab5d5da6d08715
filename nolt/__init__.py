"""Learn online which node of a hidden network to query next."""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from nolt.core.installation import VERSION

if TYPE_CHECKING:
    from nolt.benchmark.running import compare as compare
    from nolt.contract import check_learner as check_learner
    from nolt.core.answers import Answer as Answer
    from nolt.core.errors import NoltError as NoltError
    from nolt.core.parts import part as part
    from nolt.crawl.suggestions import suggest as suggest
    from nolt.graphs import Graph as Graph
    from nolt.learners import Learner as Learner
    from nolt.review.review import Review as Review
    from nolt.runs.results import Result as Result
    from nolt.simulation.runner import run as run
    from nolt.training.loop import examples as examples
    from nolt.training.loop import train as train

# Loaded on first use, so that importing one light module does not import torch.
_EXPORTS = {
    "run": "nolt.simulation.runner",
    "compare": "nolt.benchmark.running",
    "suggest": "nolt.crawl.suggestions",
    "Review": "nolt.review.review",
    "train": "nolt.training.loop",
    "examples": "nolt.training.loop",
    "check_learner": "nolt.contract",
    "part": "nolt.core.parts",
    "Result": "nolt.runs.results",
    "Learner": "nolt.learners",
    "Graph": "nolt.graphs",
    "Answer": "nolt.core.answers",
    "NoltError": "nolt.core.errors",
}
__all__ = list(_EXPORTS)
__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name in _EXPORTS:
        return getattr(importlib.import_module(_EXPORTS[name]), name)
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"nolt.{name}"):
        return importlib.import_module(f"nolt.{name}")
    raise AttributeError(f"module 'nolt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "crawl"})
