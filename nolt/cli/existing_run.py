"""What a run folder already holds, and what that means for a new job."""

import csv
import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from nolt.cli.loading import load_graph
from nolt.cli.schema import ADDED, INCIDENTAL, check
from nolt.core.answers import StopProbing
from nolt.core.code import file_digest
from nolt.core.errors import NoltError
from nolt.core.migrations import upgraded_config
from nolt.runs.provenance import WAY_OUT, Provenance
from nolt.runs.summary import FORMAT_VERSION, INTERRUPTED, RUN_FILES, finished_trials

_REPLAYED_STEPS = 20
#: The node of each step, and its reward and prediction.
_Steps = tuple[list[str], list[tuple[float, float]]]


@dataclass(frozen=True)
class ExistingRun:
    """An earlier run of this very job. ``whole`` says that it is complete, and its files unchanged."""

    summary: dict[str, Any]
    config: dict[str, Any]
    whole: bool


def existing_run(folder: Path, job: Provenance) -> ExistingRun | None:
    """``None`` if ``folder`` holds no finished trial. Refuses if it holds any other work than this job's."""
    names = [name for name in ("summary.json", "config.yaml", *RUN_FILES) if (folder / name).exists()]
    if not names:
        return None
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise NoltError(f"{folder} holds a run from a newer version of nolt. {WAY_OUT}")
        if "crawl" in summary:
            raise NoltError(f"{folder} holds a crawl's results. {WAY_OUT}")
        if not finished_trials(summary):
            return None
        config = yaml.load(
            (folder / "config.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        )
        stored = Provenance(
            settings_of(config),
            summary.get("input_sha256", []),
            summary.get("own_code_sha256"),
            summary["versions"]["nolt"],
            summary.get("code_sha256", ""),
        )
        whole = summary["complete"] and _files_are_whole(folder, summary)
    except NoltError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, yaml.YAMLError):
        raise NoltError(f"{folder} holds a {names[0]} that is not a run's. {WAY_OUT}") from None
    job.require_same(
        stored, f"{folder} holds {'a finished run' if summary['complete'] else 'finished trials'}"
    )
    # The digests settle the matter for built-in parts, and another release or device may choose otherwise.
    comparable = stored.package == job.package and config.get("device") == "cpu"
    if whole and job.own_code and comparable and _starts_otherwise(folder, config):
        raise NoltError(
            f"{folder} holds a finished run whose first steps now come out otherwise. Something that your "
            f"code reads has changed since, such as a file or an installed package. {WAY_OUT}"
        )
    return ExistingRun(summary, config, whole)


def settings_of(config: dict[str, Any]) -> dict[str, Any]:
    """The values that decide a run's results, by dotted key."""
    kept = {key: value for key, value in config.items() if key not in (*INCIDENTAL, "choices")}
    return ADDED | _flat(upgraded_config(kept))


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _starts_otherwise(folder: Path, config: dict[str, Any]) -> bool:
    """Replay the first steps of the first trial, which shows changes that no digest covers."""
    from nolt.simulation.lockstep import batches, run_together
    from nolt.simulation.trial import Simulation

    with (folder / "steps.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in itertools.islice(csv.DictReader(file), _REPLAYED_STEPS) if row["trial"] == "0"]
    stored = [row["node"] for row in rows], [(float(row["reward"]), float(row["prediction"])) for row in rows]
    settings = check(config)
    simulation = Simulation.of(settings, load_graph(config["graph"]), settings.strategy(), settings.seed)

    batch = batches(simulation, settings.trials, settings.lockstep)[0]  # A trial depends on its batch.

    def stop_in_time(probes: int) -> None:
        if probes >= len(rows) * len(batch):
            raise StopProbing(INTERRUPTED)

    def replay() -> _Steps:
        together = run_together(simulation, batch, stop_in_time) if len(batch) > 1 else None
        trial = together[0] if together else simulation.run_trial(0, stop_in_time)
        steps = list(zip(trial.rewards, trial.predictions, strict=True))
        return list(map(str, trial.nodes[: len(rows)].tolist())), steps[: len(rows)]

    replayed = replay()
    # A second replay tells a change from code that the seed does not fix.
    return not _agree(replayed, stored) and _agree(replayed, replay())


def _agree(first: _Steps, second: _Steps) -> bool:
    return first[0] == second[0] and np.allclose(first[1], second[1], rtol=1e-4, atol=1e-6, equal_nan=True)


def _files_are_whole(folder: Path, summary: dict[str, Any]) -> bool:
    try:
        if "file_sha256" in summary:
            digests = summary["file_sha256"]
            return all(file_digest(folder / name) == digests[name] for name in RUN_FILES if name in digests)
        text = (folder / "steps.csv").read_text(
            encoding="utf-8"
        )  # Before 0.2, only the steps can be checked.
        rows = sum(1 for _ in csv.reader(text.splitlines(keepends=True)))
        return text.endswith("\n") and rows == 1 + sum(trial["steps"] for trial in summary["trials"])
    except (OSError, UnicodeError, csv.Error):
        return False
