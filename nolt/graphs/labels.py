"""Which nodes carry a label."""

from collections import Counter

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.datasets import DATASETS
from nolt.graphs.graph import NO_LABEL, Graph

_DEFAULT_SHARE = 0.1
_CHOICES_SHOWN = 20


def target_mask(graph: Graph, label: str | int | None = None) -> np.ndarray:
    """``bool[n]``: the nodes with this label, or under this topic when labels are paths like ``/A/B/``.

    ``None`` stands for ``default_target(graph)``.
    """
    wanted = default_target(graph) if label is None else str(label).strip()
    classes, class_of = np.unique(_labels(graph), return_inverse=True)
    if isinstance(label, bool):  # A config turns the text `true` into a boolean.
        hits = [name.lower() == wanted.lower() for name in classes.tolist()]
    else:
        hits = [_matches(name, wanted) for name in classes.tolist()]
    if not any(hits):
        sizes = _class_sizes(graph)
        shown = ", ".join(f"{name} ({size:,})" for name, size in sizes.most_common(_CHOICES_SHOWN))
        more = f" and {len(sizes) - _CHOICES_SHOWN:,} more" if len(sizes) > _CHOICES_SHOWN else ""
        cause = f"No node of {graph.name} has the label {wanted!r}."
        if wanted in NO_LABEL:
            cause = "A label of -1 means that a node has none. If it is a class, give it another name."
        raise NoltError(f"{cause} Choose from: {shown}{more}.")
    return np.array(hits)[class_of]


def default_target(graph: Graph) -> str:
    """The class, or top-level topic, whose share of the nodes is nearest to 10%."""
    sizes = _class_sizes(graph)
    return min(sizes, key=lambda name: (abs(sizes[name] / graph.num_nodes - _DEFAULT_SHARE), name))


def _labels(graph: Graph) -> np.ndarray:
    if graph.labels is None or not (graph.labels != "").any():
        if graph.name in DATASETS and DATASETS[graph.name].labels:
            raise NoltError(
                f"This copy of {graph.name} has no node labels. {DATASETS[graph.name].where_to_get()} "
                "For a file of your own, give graph.labels=FILE."
            )
        raise NoltError(
            f"{graph.name} has no node labels. Use graph=cora, graph=lastfm or graph=lfr, "
            "or give your file's labels with graph.labels=FILE and graph.label_column=NAME."
        )
    return graph.labels


def _class_sizes(graph: Graph) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for name, size in Counter(_labels(graph).tolist()).items():
        if name:
            top_level = name.split("/")[1] if name.startswith("/") else ""
            sizes[top_level or name] += size
    return sizes


def _matches(name: str, wanted: str) -> bool:
    if name.startswith("/") and name.startswith(f"/{wanted.strip('/')}/"):
        return True
    return bool(name) and name in (wanted, f"/{wanted}")
