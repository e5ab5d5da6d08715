"""Keeps the module paths of earlier releases importable."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each earlier module, and the modules that hold its names today.
MOVED = {
    "nolt.analysis.runs": ["nolt.runs.reader"],
    "nolt.analysis.tables": ["nolt.runs.tables"],
    "nolt.api": ["nolt.simulation.api"],
    "nolt.checks": ["nolt.agent.checks", "nolt.environment.environment"],
    "nolt.crawl.demo": ["nolt.oracles.web.demo"],
    "nolt.device": ["nolt.core.device"],
    "nolt.errors": ["nolt.core.errors"],
    "nolt.exploration": ["nolt.agent.exploration"],
    "nolt.oracles.base": ["nolt.core.answers"],
    "nolt.oracles.web.pacer": ["nolt.oracles.pacer"],
    "nolt.oracles.web.page": ["nolt.core.pages", "nolt.oracles.paged"],
    "nolt.oracles.web.signs": ["nolt.oracles.web.pagination_hints"],
    "nolt.parts": ["nolt.core.parts"],
    "nolt.results": ["nolt.runs.results", "nolt.runs.stop_reasons"],
    "nolt.runner": ["nolt.simulation.runner"],
    "nolt.state.arrays": ["nolt.core.arrays"],
    "nolt.state.prefetch": ["nolt.core.prefetch"],
    "nolt.strategy": ["nolt.agent.strategy"],
    "nolt.tracking.folder": ["nolt.runs.folder"],
    "nolt.tracking.plot": ["nolt.runs.plot"],
    "nolt.tracking.summary": ["nolt.runs.summary"],
    "nolt.words": ["nolt.core.formatting"],
    "nolt.workers": ["nolt.simulation.workers"],
}
RENAMED = {"Source": "PagedSource", "ready": "instantiate", "ample": "reserve_size", "roomy": "ensure_table"}


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of an earlier path with a module that forwards each name."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for path in MOVED[module.__name__]:
            names = vars(importlib.import_module(path))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})
            vars(module).update({old: names[new] for old, new in RENAMED.items() if new in names})


def install() -> None:
    sys.meta_path.append(MovedModules())
