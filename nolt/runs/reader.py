"""Find run folders, and read each of their files when it is first needed."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.formatting import printable
from nolt.core.migrations import upgraded_config
from nolt.runs.tables import Columns, damaged, read_columns

FORMAT_VERSION = 1
_STEP_COLUMNS = ("trial", "step", "node", "reward", "prediction", "explored")


def step_name(unit: str) -> str:
    """What readers call one step of the budget."""
    return "request" if unit == "request" else "probe"


def is_generator(graph: Mapping[str, Any]) -> bool:
    """Whether a graph's config names a generator, built in or the user's, and not a file or a data set."""
    return bool(graph) and not str(graph.get("_target_")).endswith((".load_dataset", ".read_graph"))


class Run:
    """The folder of one run, of one job of a sweep, or of a crawl.

    Attributes:
        summary: ``summary.json``.
        learner, reward, graph: their names. A crawl's graph is named after its source.
        unit: what a step is: a whole ``node``, or one ``request``, so that a node can have many steps.
        trials, totals: ``[trials]``, each trial's number and cumulative reward.
        warnings: what its page must say first, such as that its store has moved on.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.summary = _read_summary(self.path / "summary.json")
        if self.summary.get("kind") == "review":  # It has no trial and no graph.
            self.summary |= {"trials": [], "graph": {"name": "review"}, "learner": "review"}
        try:
            trials = self.summary["trials"]
            self.trials = np.array([t.get("trial", i) for i, t in enumerate(trials)], np.int64)
            self.totals = np.array([float(t["cumulative_reward"]) for t in trials])
            self.graph = str(self.summary["graph"].get("name") or "graph")
        except (KeyError, TypeError, AttributeError, ValueError):
            raise damaged(self.path / "summary.json", "its graph or its trials are not there") from None
        self.learner = str(self.summary.get("learner", "learner"))
        self.reward = str(self.summary.get("reward") or "new_nodes")
        self.unit = str(self.summary.get("unit") or "node")
        self.predicts = bool(self.summary.get("predicts", True))
        self.warnings: list[str] = []
        self.complete = bool(self.summary.get("complete", True))

    def __repr__(self) -> str:
        return f"Run({self.learner} on {self.graph}, {self.path})"

    @property
    def is_crawl(self) -> bool:
        return isinstance(self.summary.get("crawl"), dict) and self.has("nodes") and self.has("edges")

    @property
    def has_generated_graph(self) -> bool:
        return is_generator(self.setting("graph", {}))

    @property
    def is_review(self) -> bool:
        return isinstance(self.summary.get("crawl"), dict) and "review" in self.summary["crawl"]

    @property
    def recall_curve(self) -> np.ndarray:
        """A review's included records after each decision. Before 0.3.0, those were the steps of a trial."""
        if len(self.trials):
            return self.curves[0]
        return np.cumsum(
            [digit == "1" for digit in str(self.summary["crawl"]["review"].get("decisions", ""))]
        )

    @property
    def step_name(self) -> str:
        return step_name(self.unit)

    @property
    def rule(self) -> str:
        """What makes a node a target in a crawl: a rule's text, or ``screening``. Empty if there is none."""
        return str(self.summary["crawl"].get("rule") or self.setting("target", "")) if self.is_crawl else ""

    @property
    def methods(self) -> str:
        """A crawl's paragraph for a methods section; empty if it has none."""
        text = str(self.summary["crawl"].get("methods", "")) if self.is_crawl or self.is_review else ""
        return printable(text)

    @cached_property
    def config(self) -> dict[str, Any]:
        """``config.yaml``; empty if there is none."""
        import yaml

        path = self.path / "config.yaml"
        if not path.exists():
            return {}
        try:
            config = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        except (OSError, yaml.YAMLError):
            config = None
        if not isinstance(config, dict):
            raise damaged(path, "it is no YAML mapping")
        return upgraded_config(config)

    def setting(self, key: str, default: Any = None) -> Any:
        """The config's value at a dotted key such as ``sampler.fraction``; ``default`` if absent or null."""
        value: Any = self.config
        for name in key.split("."):
            value = value.get(name) if isinstance(value, dict) else None
        return default if value is None else value

    def has(self, name: str) -> bool:
        return (self.path / f"{name}.csv").is_file()

    def table(self, name: str, need: Sequence[str] = ()) -> Columns:
        """The columns of ``<name>.csv``, read afresh. Ids are text."""
        return read_columns(self.path / f"{name}.csv", need)

    def steps(self) -> Columns:
        """The columns of ``steps.csv``, read afresh and checked."""
        steps = self.table("steps", _STEP_COLUMNS)
        for name in ("trial", "step", "reward", "prediction", "explored"):
            column = steps[name]
            if column.dtype == object or (name != "prediction" and not np.isfinite(column).all()):
                raise damaged(
                    self.path / "steps.csv", f"its column '{name}' holds something that is no number"
                )
            steps[name] = column.astype(np.float64 if name in ("reward", "prediction") else np.int64)
        if len(steps["step"]) and not 1 <= steps["step"].min() <= steps["step"].max() <= len(steps["step"]):
            raise damaged(self.path / "steps.csv", "some of its steps are missing")
        return steps

    def by_step(self, column: str, fill: float = np.nan) -> np.ndarray:
        """``[trials, steps]`` of one column of ``steps.csv``, with ``fill`` after a trial's end."""
        steps = self.steps()
        table = np.full((len(self.trials), steps["step"].max(initial=0)), fill)
        for row, trial in zip(table, self.trials, strict=True):
            own = steps["trial"] == trial
            row[steps["step"][own] - 1] = steps[column][own]
        return table

    @cached_property
    def curves(self) -> np.ndarray:
        """``[trials, steps]`` cumulative reward after each probe, level after a trial's early end."""
        curves = self.by_step("reward", 0.0).cumsum(axis=1)
        if not np.allclose(curves[:, -1] if curves.shape[1] else 0.0, self.totals, rtol=1e-3, atol=1e-3):
            raise damaged(self.path / "steps.csv", "its rewards do not add up to those in summary.json")
        return curves

    def at(self, step: int) -> np.ndarray:
        """``[trials]`` cumulative reward after ``step`` probes."""
        step = min(step, self.curves.shape[1])
        return self.curves[:, step - 1] if step > 0 else np.zeros(len(self.trials))

    def metrics(self) -> dict[str, np.ndarray]:
        """``[trials, steps]`` for each of the learner's own values, NaN where it reported none."""
        if not self.has("metrics"):
            return {}
        columns, width = (
            read_columns(self.path / "metrics.csv", ("trial", "step"), text=()),
            self.curves.shape[1],
        )
        if any(column.dtype == object for column in columns.values()):
            raise damaged(self.path / "metrics.csv", "it holds something that is no number")
        trials, steps = columns.pop("trial"), columns.pop("step")
        kept = np.isin(trials, self.trials) & (steps >= 1) & (steps <= width)
        places = np.searchsorted(self.trials, trials[kept]), steps[kept].astype(np.int64) - 1
        tables = {name: np.full(self.curves.shape, np.nan) for name in columns}
        for name, column in columns.items():
            tables[name][places] = column[kept]
        return tables

    def weights(self) -> tuple[list[str], np.ndarray, np.ndarray] | None:
        """Feature names, ``[W]`` steps and ``[trials, W, features]`` weights (NaN after a trial's end)."""
        if not self.has("weights"):
            return None
        columns = read_columns(self.path / "weights.csv", ("trial", "step"), text=())
        if any(column.dtype == object for column in columns.values()):
            raise damaged(self.path / "weights.csv", "it holds something that is no number")
        trials, (steps, place) = columns.pop("trial"), np.unique(columns.pop("step"), return_inverse=True)
        if not columns or not len(steps):
            return None
        values = np.column_stack(list(columns.values()))
        table = np.full((len(self.trials), len(steps), len(columns)), np.nan)
        for rows, trial in zip(table, self.trials, strict=True):
            rows[place[trials == trial]] = values[trials == trial]
        return list(columns), steps.astype(np.int64), table


def find_runs(*folders: str | os.PathLike[str]) -> list[Run]:
    """Every run in or under ``folders``, once each, in order of path. A folder with none is an error."""
    found: dict[Path, Run] = {}
    for folder in map(Path, folders):
        if not folder.is_dir():
            what = "is a file" if folder.exists() else "does not exist"
            raise NoltError(
                f"{folder} {what}. Give the folder of a run, a sweep or a crawl, or a crawl's store."
            )
        paths = list(_run_folders(folder))
        if not paths:
            raise NoltError(
                f"{folder} holds no run: there is no summary.json in or under it. "
                "Give a folder that nolt wrote, by default under outputs/."
            )
        for path in paths:
            if path.resolve() not in found:
                found[path.resolve()] = Run(path)
    return list(found.values())


def _run_folders(top: Path) -> Iterator[Path]:
    seen = set()
    for folder, inner, files in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        inner[:] = [] if real in seen else sorted(n for n in inner if n != "wandb" and n[0] != ".")
        seen.add(real)
        if "summary.json" in files:
            yield Path(folder)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise damaged(path, str(error.strerror).lower()) from None
    except ValueError:
        raise damaged(path, "it is not valid JSON") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise damaged(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise NoltError(
            f"{path.parent} has format version {version}, and this nolt reads up to {FORMAT_VERSION}. "
            "Upgrade nolt."
        )
    return summary
