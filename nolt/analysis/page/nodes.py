"""A crawl's ``nodes.csv``, with a name for each node that a reader knows it by."""

import re

import numpy as np

from nolt.runs.reader import Run
from nolt.runs.tables import TEXT_COLUMNS, damaged, read_columns

_TITLE_COLUMNS = ("title", "display_name", "displayName", "name", "handle")
_LONGEST_NAME = 160
_FORMULA_GUARD = re.compile(r"^'(?='*\s*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])")


def as_typed(cell: str) -> str:
    """Without the apostrophe that the export puts before text that a spreadsheet would run."""
    return _FORMULA_GUARD.sub("", cell)


def shortened(text: str) -> str:
    return text[:_LONGEST_NAME] + "…" * (len(text) > _LONGEST_NAME)


class Nodes:
    """The ``n`` nodes of a crawl, in order of discovery.

    Attributes:
        names: each node's title, or its id if it has none.
        found: ``[n]``, the step that revealed each node; 0 for a seed.
        labels: ``int8[n]``, 1 for a target, 0 for none and -1 for unknown; ``None`` unless it sought a topic.
        led_by: the id of the node whose list first named each node, or empty.
        chances: ``[n]``, the learner's chance that each node is a target; NaN where it gave none.
    """

    def __init__(self, run: Run) -> None:
        path, text = run.path / "nodes.csv", run.setting("text", [])
        titles = [*_TITLE_COLUMNS, *map(str, text if isinstance(text, list) else [text])]
        columns = read_columns(path, ("id", "status", "found"), (*TEXT_COLUMNS, *titles))
        if columns["found"].dtype == object:
            raise damaged(path, "its column 'found' holds something that is no number")
        self.ids, self.status = [as_typed(cell) for cell in columns["id"]], columns["status"]
        self.found = np.nan_to_num(columns["found"]).clip(0).astype(np.int64)
        choices = zip(*(columns[name] for name in (*titles, "id") if name in columns), strict=True)
        self.names = [shortened(as_typed(next(filter(None, cells), ""))) for cells in choices]
        self._names = dict(zip(self.ids, self.names, strict=True))
        self.labels: np.ndarray | None = None
        self.led_by = [""] * len(self.ids)
        self.chances = np.full(len(self.ids), np.nan)
        if run.reward == "target" and {"target", "chance", "led_by"} <= set(columns):
            if columns["chance"].dtype == object:
                raise damaged(path, "its column 'chance' holds something that is no number")
            self.chances = columns["chance"].astype(np.float64)
            self.labels = np.array([{"1": 1, "0": 0}.get(cell, -1) for cell in columns["target"]], np.int8)
            self.led_by = [as_typed(cell) for cell in columns["led_by"]]

    def name_of(self, node_id: str) -> str:
        return self._names.get(node_id, shortened(node_id))

    def id_under_title(self, node: int) -> str:
        """The node's id, or empty if that is its name already."""
        return "" if self.names[node] == (short := shortened(self.ids[node])) else short
