"""The statistics of the graphs that the experiments ran on."""

import json
import logging
from pathlib import Path
from typing import Any

from nolt.core.errors import NoltError
from nolt.runs.reader import Run

log = logging.getLogger("nolt")

_FACTS_VERSION = 1
# A run folder may come from anyone, so its config is never allowed to name other code than this.
_BUILT_IN = (
    "nolt.graphs.datasets.load_dataset",
    *(f"nolt.graphs.generators.{name}" for name in ("er", "ba", "bter", "lfr", "regular")),
)


class GraphFacts:
    """Measures the built-in graph that a run used, and keeps the figures in ``path`` for the next report."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.refused: set[str] = set()
        try:
            saved = json.loads(path.read_bytes())
            self.known = dict(saved["graphs"]) if saved["format_version"] == _FACTS_VERSION else {}
        except (OSError, ValueError, LookupError, TypeError):  # only a cache
            self.known = {}

    def __call__(self, run: Run) -> dict[str, Any] | None:
        node, size = run.setting("graph", {}), [run.summary["graph"].get(key) for key in ("nodes", "edges")]
        key = json.dumps([node, size], sort_keys=True, default=str)
        if key not in self.known and key not in self.refused:
            try:
                self.known[key] = _measure(node, size)
            except NoltError as error:
                self.refused.add(key)
                log.warning(
                    "The graph of %s is left out of the figures that need its statistics. %s", run.path, error
                )
            else:
                self.path.write_text(json.dumps({"format_version": _FACTS_VERSION, "graphs": self.known}))
        return self.known.get(key)


def _measure(node: Any, size: list[Any]) -> dict[str, Any]:
    plain = isinstance(node, dict) and not any(isinstance(value, dict | list) for value in node.values())
    if not plain or node.get("_target_") not in _BUILT_IN:
        raise NoltError("Only built-in graphs are measured.")
    from nolt.cli.loading import load_graph
    from nolt.graphs import stats

    graph = load_graph(node | {"x": None})
    if [graph.num_nodes, graph.num_edges] != size:
        raise NoltError("Its settings now give a graph of another size. Run that job again.")
    distributions = {
        "degrees": stats.degree_distribution(graph),
        "clustering": stats.clustering_by_degree(graph),
        "components": stats.component_sizes(graph),
    }
    return stats.describe(graph) | {key: [x.tolist(), y.tolist()] for key, (x, y) in distributions.items()}
