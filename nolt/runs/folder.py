"""The run folder."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml

from nolt.graphs import Graph
from nolt.runs.numbers import csv_rows
from nolt.runs.results import Result, TrialResult
from nolt.runs.summary import RUN_FILES, summarize
from nolt.runs.writing import replacing, safe_cell
from nolt.state import Snapshot

_CHUNK = 100_000
_NEEDS_QUOTES = re.compile('[,"\r\n]')


class RunFolder:
    """Writes each trial as it ends, and then ``summary.json`` in one move.

    Nothing is written or removed before the first trial ends, so a run that cannot start costs nothing.
    A crawl is written as a run of one trial, with ``crawl`` for its summary. Its ids are strangers' text, so
    any that a spreadsheet would run are made safe.
    """

    def __init__(
        self,
        folder: Path,
        config: dict[str, Any],
        graph: Graph,
        inputs: Sequence[str] = (),
        code: str = "",
        crawl: dict[str, Any] | None = None,
    ) -> None:
        self.folder, self.config, self.graph, self.inputs = folder, config, graph, list(inputs)
        self.code, self.crawl = code, crawl
        self.save = config.get("save", {"plot": False, "weights": True, "observed": False})
        self.trials: list[TrialResult] = []
        self.summary: dict[str, Any] | None = None

    def progress(self, probes: int) -> None:
        pass

    def trial(self, trial: TrialResult) -> None:
        if not self.trials:
            self._start()
        whole = np.isfinite(trial.rewards).all() and (trial.rewards == trial.rewards.round()).all()
        steps = {
            "step": ("%d", range(1, len(trial.nodes) + 1)),
            "node": ("%s", self._cells(trial.nodes)),
            "reward": ("%d" if whole else "%r", trial.rewards.tolist()),
            "prediction": ("%.7g", trial.predictions.tolist()),
            "explored": ("%d", trial.explored.tolist()),
        }
        self._append_trial("steps.csv", trial.trial, steps)
        self._append_trial(
            "initial_nodes.csv", trial.trial, {"node": ("%s", self._cells(trial.initial_nodes))}
        )
        if self.save["weights"] and len(trial.weights):
            self._write_weights(trial)
        if self.save["observed"] and trial.observed is not None:
            self._write_observed(trial.observed)
            torch.save(trial.state_dict, self.folder / "learner.pt")
        self.trials.append(trial)
        self._write_summary()

    def close(self, result: Result) -> None:
        if self.trials and self.save["plot"] and result.curves.size:
            from nolt.runs.plot import plot_reward

            choices = self.config["choices"]
            title = f"{choices['learner']} on {self.graph.name}"
            plot_reward(
                result.curves,
                title,
                choices["reward"],
                self.folder / "reward.png",
                self.config.get("unit", "node"),
            )

    def _start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._write_summary()  # first, so that an earlier run's summary never vouches for this one's files
        for name in RUN_FILES:
            (self.folder / name).unlink(missing_ok=True)
        text = yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True)
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")

    def _append(self, name: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
        with (self.folder / name).open("a", encoding="utf-8", newline="") as file:
            table = [*rows] if file.tell() else [header, *rows]
            table = table if self.crawl is None else [list(map(safe_cell, row)) for row in table]
            text = _csv(table, csv.QUOTE_MINIMAL)
            file.write(_csv(table, csv.QUOTE_ALL) if "\r" in text else text)  # csv leaves a bare CR unquoted

    def _append_trial(self, name: str, trial: int, columns: dict[str, tuple[str, Sequence[Any]]]) -> None:
        """Each column has a name, a format and its values. One ``%`` is far faster than the csv module."""
        forms, values = zip(*columns.values(), strict=True)
        self._append(name, ("trial", *columns), ())
        cells: list[Any] = [None] * (len(values) * len(values[0]))
        for place, column in enumerate(values):
            cells[place :: len(values)] = column
        with (self.folder / name).open("a", encoding="utf-8", newline="") as file:
            file.write(f"{trial},{','.join(forms)}\n" * len(values[0]) % tuple(cells))

    def _cells(self, ids: np.ndarray) -> list[Any]:
        """Node ids as they stand in a table."""
        cells = ids.tolist()
        if ids.dtype.kind in "iu":
            return cells
        cells = list(map(str, cells if self.crawl is None else map(safe_cell, cells)))
        if not _NEEDS_QUOTES.search("".join(cells)):
            return cells
        return [
            '"{}"'.format(cell.replace('"', '""')) if _NEEDS_QUOTES.search(cell) else cell for cell in cells
        ]

    def _write_weights(self, trial: TrialResult) -> None:
        weights = trial.weights.reshape(len(trial.weights), -1)
        named = weights.shape[1] == len(trial.feature_names)
        names = trial.feature_names if named else [f"w{i}" for i in range(weights.shape[1])]
        self._append("weights.csv", ("trial", "step", *names), ())
        with (self.folder / "weights.csv").open("ab") as file:
            file.write(
                csv_rows(np.column_stack([np.full(len(weights), trial.trial), trial.weight_steps]), weights)
            )

    def _write_observed(self, seen: Snapshot) -> None:
        nodes = zip(seen.ids.tolist(), seen.found.tolist(), seen.probed_at.tolist(), strict=True)
        self._append("observed_nodes.csv", ("id", "found", "probed_at"), nodes)
        for start in range(0, max(len(seen.edges), 1), _CHUNK):
            part = slice(start, start + _CHUNK)
            edges = zip(*seen.ids[seen.edges[part].T].tolist(), seen.edge_steps[part].tolist(), strict=True)
            self._append("observed_edges.csv", ("source", "target", "step"), edges)

    def _write_summary(self) -> None:
        self.summary = summarize(self.config, self.graph, self.trials)
        self.summary["code_sha256"] = self.code
        if self.inputs:
            self.summary["input_sha256"] = self.inputs
        if self.crawl is not None:
            self.summary["crawl"] = self.crawl
            self.summary["graph"]["edges"] = self.crawl["edges"]
        with replacing(self.folder / "summary.json") as scratch:
            scratch.write_text(json.dumps(self.summary, indent=2) + "\n", encoding="utf-8")


def _csv(table: Iterable[Iterable[Any]], quoting: Any) -> str:
    text = io.StringIO(newline="")
    csv.writer(text, lineterminator="\n", quoting=quoting).writerows(table)
    return text.getvalue()
