"""The run folder."""

import csv
import io
import json
import logging
import math
import pickle
import re
import shutil
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from nolt.core.code import file_digest
from nolt.core.formatting import safe_cell
from nolt.graphs import Graph
from nolt.runs.provenance import Provenance
from nolt.runs.results import Result, TrialResult
from nolt.runs.summary import RUN_FILES, GraphSize, finished_trials, summarize
from nolt.runs.writing import replacing

if TYPE_CHECKING:
    from nolt.state import Snapshot

log = logging.getLogger("nolt")
STAGE = ".unfinished"
_CHUNK = 100_000
_NEEDS_QUOTES = re.compile('[,"\r\n]')


class RunFolder:
    """Writes each trial as it ends, and then ``summary.json`` in one move.

    Nothing is written or removed before the first trial ends, so a run that cannot start costs nothing. If
    the folder holds finished trials, the new run is written to ``STAGE`` inside it, and takes their place
    only once it is complete.

    A crawl is written as a run of one trial, with ``crawl`` for its summary. Its ids are strangers' text, so
    any that a spreadsheet would run are made safe.
    """

    def __init__(
        self,
        folder: Path,
        config: dict[str, Any],
        graph: Graph | GraphSize,
        provenance: Provenance | None = None,
        crawl: dict[str, Any] | None = None,
        modularity: float | None = None,
    ) -> None:
        self.config, self.graph, self.provenance, self.crawl = config, graph, provenance, crawl
        self.destination, self.modularity = folder, modularity
        self.folder = folder / STAGE if crawl is None and _holds_finished_trials(folder) else folder
        self.save = config.get("save", {"plot": False, "weights": True, "observed": False})
        self.trials: list[TrialResult] = []
        self.summary: dict[str, Any] | None = None
        self._summary_due, self._metric_names = 0.0, list[str]()

    def progress(self, probes: int) -> None:
        if self._summary_lags() and time.monotonic() >= self._summary_due:
            self._write_summary()

    def trial(self, trial: TrialResult) -> None:
        if not self.trials:
            self._start()
        whole = np.isfinite(trial.rewards).all() and (trial.rewards == trial.rewards.round()).all()
        self._append_trial(
            "steps.csv",
            trial.trial,
            ("step", "%d", range(1, len(trial.nodes) + 1)),
            ("node", "%s", self._cells(trial.nodes)),
            ("reward", "%d" if whole else "%r", trial.rewards.tolist()),
            ("prediction", "%.7g", trial.predictions.tolist()),
            ("explored", "%d", trial.explored.tolist()),
        )
        self._append_trial("initial_nodes.csv", trial.trial, ("node", "%s", self._cells(trial.initial_nodes)))
        if self.save["weights"] and len(trial.weights):
            self._write_weights(trial)
        if self.save["observed"] and trial.observed is not None:
            self._write_observed(trial.observed)
            self._write_learner(trial.state_dict)
        self.trials.append(trial)
        if trial.metrics:
            self._write_metrics(trial)
        if len(self.trials) in (1, self.config["trials"]) or time.monotonic() >= self._summary_due:
            self._write_summary()

    def close(self, result: Result) -> None:
        if self._summary_lags():
            self._write_summary()
        if self.summary is None:
            return
        if self.folder != self.destination and self.summary["complete"]:
            self._take_place()
        elif self.folder != self.destination:
            log.info("%s keeps its earlier trials, since this run did not finish.", self.destination)
        if self.save["plot"] and result.curves.size:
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
        shutil.rmtree(self.folder / STAGE, ignore_errors=True)
        text = yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True)
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")

    def _take_place(self) -> None:
        """The summary moves last. Until then the earlier one's digests tell that its files are not whole."""
        for name in (*RUN_FILES, "config.yaml", "summary.json"):
            if (self.folder / name).exists():
                (self.folder / name).replace(self.destination / name)
            else:
                (self.destination / name).unlink(missing_ok=True)
        shutil.rmtree(self.folder)
        self.folder = self.destination

    def _write_learner(self, state: Any) -> None:
        import torch

        try:
            with replacing(self.folder / "learner.pt") as scratch, scratch.open("wb") as file:
                torch.save(state, file)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            log.warning("learner.pt is not written, since the learner's state cannot be saved: %s", error)

    def _append(self, name: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
        with (self.folder / name).open("a", encoding="utf-8", newline="") as file:
            table = [*rows] if file.tell() else [header, *rows]
            table = table if self.crawl is None else [list(map(safe_cell, row)) for row in table]
            text = _csv(table, csv.QUOTE_MINIMAL)
            file.write(_csv(table, csv.QUOTE_ALL) if "\r" in text else text)  # csv leaves a bare CR unquoted

    def _append_trial(self, name: str, trial: int, *columns: tuple[str, str, Sequence[Any]]) -> None:
        """Each column has a name, a format and its values. One ``%`` is far faster than the csv module."""
        names, forms, values = zip(*columns, strict=True)
        self._append(name, ("trial", *names), ())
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
        columns = [(name, "%.7g", values) for name, values in zip(names, weights.T.tolist(), strict=True)]
        self._append_trial("weights.csv", trial.trial, ("step", "%d", trial.weight_steps.tolist()), *columns)

    def _write_metrics(self, latest: TrialResult) -> None:
        """A value that no earlier trial reported needs a column, so the file is then written again."""
        new = [name for name in latest.metrics if name not in self._metric_names]
        names = self._metric_names = self._metric_names + new
        if new:
            (self.folder / "metrics.csv").unlink(missing_ok=True)
        for trial in self.trials if new else [latest]:
            table = np.column_stack([trial.metrics.get(name, trial.rewards * np.nan) for name in names])
            rows = (
                [trial.trial, step + 1, *("" if math.isnan(v) else f"{v:.7g}" for v in table[step].tolist())]
                for step in np.flatnonzero(~np.isnan(table).all(axis=1)).tolist()
            )
            self._append("metrics.csv", ("trial", "step", *names), rows)

    def _write_observed(self, seen: "Snapshot") -> None:
        nodes = zip(seen.ids.tolist(), seen.found.tolist(), seen.probed_at.tolist(), strict=True)
        self._append("observed_nodes.csv", ("id", "found", "probed_at"), nodes)
        for start in range(0, max(len(seen.edges), 1), _CHUNK):
            part = slice(start, start + _CHUNK)
            edges = zip(*seen.ids[seen.edges[part].T].tolist(), seen.edge_steps[part].tolist(), strict=True)
            self._append("observed_edges.csv", ("source", "target", "step"), edges)

    def _summary_lags(self) -> bool:
        return self.summary is not None and len(self.summary["trials"]) < len(self.trials)

    def _write_summary(self) -> None:
        """It lists every trial, so with thousands of quick ones it is written for a twentieth of the time."""
        started = time.monotonic()
        self.summary = summarize(self.config, self.graph, self.trials)
        if self.modularity is not None and math.isfinite(self.modularity):
            self.summary["graph"]["modularity"] = self.modularity
        self.summary["code_sha256"] = self.provenance.package if self.provenance else ""
        if self.provenance is not None:
            self.summary["own_code_sha256"] = self.provenance.to_store().own_code
            if self.provenance.inputs:
                self.summary["input_sha256"] = self.provenance.inputs
        if self.summary["complete"]:
            written = [name for name in RUN_FILES if (self.folder / name).exists()]
            self.summary["file_sha256"] = {name: file_digest(self.folder / name) for name in written}
        if self.crawl is not None:
            self.summary["crawl"] = self.crawl
        with replacing(self.folder / "summary.json") as scratch:
            scratch.write_text(json.dumps(self.summary, indent=2) + "\n", encoding="utf-8")
        self._summary_due = started + 20 * (time.monotonic() - started)


def _holds_finished_trials(folder: Path) -> bool:
    try:
        return finished_trials(json.loads((folder / "summary.json").read_bytes())) > 0
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _csv(table: Iterable[Iterable[Any]], quoting: Any) -> str:
    text = io.StringIO(newline="")
    csv.writer(text, lineterminator="\n", quoting=quoting).writerows(table)
    return text.getvalue()
