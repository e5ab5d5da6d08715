"""A store's results as a folder. All its files are of one moment, and none needs torch."""

import json
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from nolt.core.errors import check_choice
from nolt.core.installation import VERSION
from nolt.crawl.export import network, ris
from nolt.crawl.export.network import NodeColumns
from nolt.crawl.export.sharing import SharedRows, Sharing
from nolt.crawl.store.reader import StoreReader
from nolt.crawl.summary import summarize
from nolt.crawl.summary_text import methods_paragraph, status_lines
from nolt.review import summary_text as review_methods
from nolt.review.decisions import LABELS
from nolt.review.exports import REVIEW_FILES, write_included, write_review
from nolt.review.summary import ReviewSummary, summarize_review
from nolt.runs.folder import RunFolder
from nolt.runs.ownership import REPORT, SUGGESTIONS, OutputFolder
from nolt.runs.results import TrialResult, by_name
from nolt.runs.summary import FORMAT_VERSION, INTERRUPTED, GraphSize

FORMS = ("csv", "graphml", "gexf", "ris")
_ALWAYS = ("summary.json", "config.yaml")
_TABLES = ("nodes.csv", "edges.csv", "lists.csv")
_STEPS = ("steps.csv", "initial_nodes.csv", "weights.csv", "metrics.csv")
#: None of these may stay beside files with pseudonyms.
NAMING_NODES = (
    *_TABLES,
    *_STEPS,
    *REVIEW_FILES,
    "suggestions.csv",
    "suggestions.ris",
    *(f"graph.{form}" for form in FORMS),
)
_NOT_OF_A_REVIEW = ("reward", "unit", "horizon", "exploration", "per_request")


@dataclass
class LearnerNotes:
    """What the learner reported during one run, which the store does not keep.

    Attributes:
        weights: its ``[len(names)]`` weights at some steps, if it has any.
        metrics: the values that it logged, by step.
    """

    names: tuple[str, ...] = ()
    weights: dict[int, np.ndarray] = field(default_factory=dict)
    metrics: dict[int, dict[str, float]] = field(default_factory=dict)
    predicts: bool = True


def export_forms(given: object) -> list[str]:
    return [
        check_choice("export", form, FORMS)
        for form in (given if isinstance(given, list) else [given])
        if form
    ]


def file_names(is_review: bool, forms: Collection[str]) -> list[str]:
    """What a folder gets. A review has the tables of its network only if ``csv`` is among the ``forms``."""
    names = [*_ALWAYS, *(REVIEW_FILES if is_review else _STEPS)]
    names += _TABLES if "csv" in forms or not is_review else ()
    return names + [f"graph.{form}" for form in forms if form != "csv"]


class StoreResults:
    """A store's content at one moment, ready to be streamed into files."""

    def __init__(
        self, reader: StoreReader, sharing: Sharing | None = None, notes: LearnerNotes | None = None
    ) -> None:
        self.reader, self.sharing = reader, sharing or Sharing()
        self.review = summarize_review(reader.database) if reader.is_review else None
        summary = self.review.crawl if self.review else summarize(reader.database)
        self.summary = self.sharing.summary(summary)
        self.nodes = NodeColumns(reader if sharing is None else SharedRows(reader, sharing, summary.top_by))
        self.size = GraphSize(reader.info["source"].get("name", "crawl"), summary.nodes, reader.count_edges())
        self.trial = self._as_trial(notes or LearnerNotes())

    def publish(self, output: OutputFolder, forms: Sequence[str]) -> None:
        """Replace the folder's earlier results. Forms that it had are written again, and its report goes."""
        before = output.written()
        forms = [form for form in FORMS if form in forms or f"graph.{form}" in before]
        stale = {*output.results(), *file_names(self.review is not None, forms)}
        with output.replaced(stale.union(NAMING_NODES if self.sharing.key else ())) as stage:
            self.write(stage, forms)
        now = output.written()
        if any(now.get(name) != before.get(name) for name in (*_TABLES, *REVIEW_FILES)):
            OutputFolder(output.path / REPORT, REPORT).clear()
            if self.summary.forgotten or "exclude" in self.summary.kept_out:
                OutputFolder(output.path, SUGGESTIONS).clear()

    def write(self, folder: Path, forms: Sequence[str] = ()) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if self.review is None or "csv" in forms:
            network.write_csv(self.nodes, folder)
        for form, write in (("graphml", network.write_graphml), ("gexf", network.write_gexf)):
            if form in forms:
                write(self.nodes, folder / f"graph.{form}")
        if "ris" in forms and self.review:
            write_included(self.review, folder / "graph.ris", self.sharing)
        elif "ris" in forms:
            ris.write_ris(self.nodes.crawl, folder / "graph.ris")
        if self.review:
            self._write_review(self.review, folder)
        else:
            RunFolder(folder, self.config(), self.size, crawl=self._facts()).trial(self.trial)

    def config(self) -> dict[str, Any]:
        """The settings under which the work was done, and the seeds that the store still has."""
        summary, info, change = self.summary, self.summary.info, self.reader.database.in_force()
        settings = {key: change.settings.get(key, 0) for key in ("seed", "max_depth")}
        if self.sharing.key is None:
            settings = (
                change.settings
                | {"seeds": self.reader.database.seeds(), "text": info["text"]}
                | self._store()
            )
        if self.review:
            return {key: value for key, value in settings.items() if key not in _NOT_OF_A_REVIEW}
        learners = (stage.settings.used["learner"] for stage in summary.stages if stage.settings)
        learner = ", then ".join(name for name, _ in groupby(learners)) or info["learner"]
        choices = {
            "learner": learner,
            "reward": info["reward"],
            "source": self.size.name,
            "graph": self.size.name,
        }
        budget = summary.budget or len(self.trial.nodes)
        return (
            {"seed": 0} | settings | {"budget": budget, "unit": info["unit"], "trials": 1, "choices": choices}
        )

    def _store(self) -> dict[str, str]:
        """The store's path for the folder's files. An export that drops attributes gives its date instead."""
        if self.sharing.columns is None:
            return {"store": str(self.reader.database.path)}
        return {"exported": f"{datetime.now(UTC):%F %R} UTC"}

    def _facts(self) -> dict[str, Any]:
        """What ``summary.json`` says about a crawl, and so what a report shows."""
        summary = self.summary
        return {
            **self._store(),
            "store_id": summary.store_id,
            "directed": self.reader.directed,
            "edges": self.size.num_edges,
            **{key: summary.info[key] for key in ("requests", "rule", "about")},
            "finished": summary.is_finished,
            "statuses": summary.statuses,
            "kept_out": summary.kept_out,
            "forgotten": summary.forgotten,
            "first_fetched": summary.first,
            "last_fetched": summary.last,
            "recent": summary.recent._asdict(),
            "coverage": summary.coverage._asdict(),
            "top_by": summary.top_by,
            "top": [node._asdict() for node in summary.top],
            "status": status_lines(summary),
            "methods": methods_paragraph(summary, self.size.num_edges),
        }

    def _write_review(self, review: ReviewSummary, folder: Path) -> None:
        write_review(self.reader.database, review, folder, self.sharing)
        review = replace(review, crawl=self.summary)
        decided = [entry for entry in review.entries if entry.state in LABELS and entry.verdict]
        in_order = sorted(decided, key=lambda entry: entry.drawn or (entry.verdict.n if entry.verdict else 0))
        figures = {"counts": review.counts, "stopping": review.stopping()._asdict()}
        facts = self._store() | {
            "store_id": self.summary.store_id,
            "requests": self.summary.info["requests"],
            "methods": review_methods.methods_paragraph(review),
            "review": figures | {"decisions": "".join(str(int(LABELS[entry.state])) for entry in in_order)},
        }
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": "review",
            "versions": {"nolt": VERSION},
            "crawl": facts,
        }
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        config = yaml.safe_dump(self.config(), sort_keys=False, allow_unicode=True)
        (folder / "config.yaml").write_text(config, encoding="utf-8")

    def _as_trial(self, notes: LearnerNotes) -> TrialResult:
        """A crawl is written and tracked as a run of one trial."""
        steps, weights, name = list(self.reader.step_rows()), notes.weights, self.sharing.id
        return TrialResult(
            trial=0,
            initial_nodes=np.fromiter(map(name, self.reader.initial_nodes()), object),
            nodes=np.fromiter((name(step.node) for step in steps), object),
            rewards=np.array([step.reward for step in steps], np.float64),
            predictions=np.array([step.prediction for step in steps], np.float64),
            explored=np.array([step.explored for step in steps], bool),
            feature_names=notes.names,
            weight_steps=np.array(list(weights), np.int64),
            weights=np.array(list(weights.values())) if weights else np.zeros((0, len(notes.names))),
            stop_reason=self.summary.info["stop_reason"] or INTERRUPTED,
            loop_seconds=self.summary.info["seconds"],
            cpu_seconds=time.process_time(),
            metrics=by_name({k: v for k, v in notes.metrics.items() if k <= len(steps)}, len(steps)),
            predicts=notes.predicts,
        )
