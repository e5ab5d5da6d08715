"""Node attributes of any type to a graph's labels, texts and vectors."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

logger = logging.getLogger("nolt")


def as_names(names: Any) -> list[Any]:
    """A list from no name, one name, or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def as_labels(values: Sequence[Any]) -> np.ndarray | None:
    """``[n]`` text, or ``None`` if no node has a value."""
    return np.array([_as_text(value) for value in values]) if any(v is not None for v in values) else None


def as_texts(columns: Sequence[Sequence[Any]]) -> np.ndarray | None:
    """``object[n]``: each node's values in these columns, one to a line. ``None`` if all are empty."""
    texts = ["\n".join(filter(None, map(_as_text, values))) for values in zip(*columns, strict=True)]
    return np.array(texts, dtype=object) if any(texts) else None


def as_vectors(values: Any) -> np.ndarray | None:
    """``float32[n, d]`` from a matrix or from each node's vector, with zeros for whatever is missing.

    A single number is not taken for a vector, since drawing programs keep a node's position in ``x``.
    """
    try:
        if not isinstance(values, np.ndarray):
            rows = [value.tolist() if hasattr(value, "tolist") else value for value in values]
            first = next((row for row in rows if isinstance(row, list | tuple)), None)
            if first is None:
                return None
            values = [[0.0] * len(first) if row is None else row for row in rows]
        vectors = np.array(values, dtype=np.float32).reshape(len(values), -1)
    except (TypeError, ValueError):
        logger.warning("The node attribute x is not used, since it is not numbers of one length for all.")
        return None
    return np.nan_to_num(vectors, copy=False, posinf=0.0, neginf=0.0) if vectors.size else None


def _as_text(value: Any) -> str:
    if value is None or (isinstance(value, float | np.floating) and value != value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
