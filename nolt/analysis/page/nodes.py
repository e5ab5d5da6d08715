"""A crawl's ``nodes.csv``, with a name for each node that a reader knows it by."""

from collections import Counter
from typing import Any

import numpy as np

from nolt.core.formatting import plain_cell
from nolt.runs.reader import Run
from nolt.runs.tables import TEXT_COLUMNS, as_array, damaged, read_table

_TITLE_COLUMNS = ("title", "display_name", "displayName", "name", "handle")
_LONGEST_NAME = 160


def shortened(text: str) -> str:
    return text[:_LONGEST_NAME] + "…" * (len(text) > _LONGEST_NAME)


class Nodes:
    """The ``n`` nodes of a crawl, in order of discovery. Text stays in Arrow's arrays until it is shown.

    Attributes:
        statuses: how many nodes have each status.
        found: ``[n]``, the step that revealed each node; 0 for a seed.
        labels: ``int8[n]``, 1 for a target, 0 for none and -1 for unknown; ``None`` unless it sought a topic.
        led_by: ``[n]``, the node whose list first named each node, or -1.
        chances: ``[n]``, the learner's chance that each node is a target; NaN where it gave none.
    """

    def __init__(self, run: Run) -> None:
        path, text = run.path / "nodes.csv", run.setting("text", [])
        titles = [*_TITLE_COLUMNS, *map(str, text if isinstance(text, list) else [text])]
        needed, outcome = ("id", "status", "found"), ("target", "chance", "led_by") * (run.reward == "target")
        table = read_table(path, needed, (*TEXT_COLUMNS, *titles), (*needed, *titles, *outcome))

        def numbers(name: str) -> np.ndarray:
            if (column := as_array(table[name])).dtype == object:
                raise damaged(path, f"its column '{name}' holds something that is no number")
            return column.astype(np.float64)

        self._ids = table["id"]
        self._titles = [table[name] for name in (*titles, "id") if name in table.column_names]
        self.statuses = Counter(
            {each["values"]: each["counts"] for each in table["status"].value_counts().to_pylist()}
        )
        self.found = np.nan_to_num(numbers("found")).clip(0).astype(np.int64)
        self.labels: np.ndarray | None = None
        if outcome and set(outcome) <= set(table.column_names):
            self.chances, self.led_by = numbers("chance"), self.positions(table["led_by"])
            self.labels = _positions(table["target"], ["0", "1"]).astype(np.int8)

    def __len__(self) -> int:
        return len(self.found)

    def __getitem__(self, nodes: np.ndarray) -> list[str]:
        return [self.name(node) for node in nodes.tolist()]

    def positions(self, ids: Any) -> np.ndarray:
        """Where these ids, as a table of the run folder holds them, stand; -1 for an unknown one."""
        return _positions(ids, self._ids)

    def name(self, node: int) -> str:
        """The node's title, or its id if it has none; empty for -1."""
        cells = (column[int(node)].as_py() for column in self._titles if node >= 0)
        return shortened(plain_cell(next(filter(None, cells), "")))

    def id_under_title(self, node: int) -> str:
        """The node's id, or empty if that is its name already."""
        short = shortened(plain_cell(self._ids[int(node)].as_py()))
        return "" if self.name(node) == short else short


def _positions(cells: Any, among: Any) -> np.ndarray:
    import pyarrow as pa
    from pyarrow import compute

    cells, among = (
        texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts], pa.string())
        for texts in (cells, among)
    )
    return as_array(compute.index_in(cells, among).fill_null(-1)).astype(np.int64)
