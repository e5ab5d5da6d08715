"""What a run folder already holds, and what that means for a new job."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from nolt.cli.schema import ADDED, INCIDENTAL
from nolt.core.code import file_digest
from nolt.core.errors import NoltError
from nolt.runs.provenance import WAY_OUT, Provenance
from nolt.runs.summary import FORMAT_VERSION, RUN_FILES, finished_trials


@dataclass(frozen=True)
class Held:
    """An earlier run of this very job. ``whole`` says that it is complete, and its files unchanged."""

    summary: dict[str, Any]
    config: dict[str, Any]
    whole: bool


def held_run(folder: Path, job: Provenance) -> Held | None:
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
    return Held(summary, config, whole)


def settings_of(config: dict[str, Any]) -> dict[str, Any]:
    """The values that decide a run's results, by dotted key."""
    return ADDED | _flat({key: value for key, value in config.items() if key not in (*INCIDENTAL, "choices")})


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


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
