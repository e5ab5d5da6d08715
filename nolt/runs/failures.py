"""A sweep's failed jobs. They leave no run folder, so a file beside the others names them for the report."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from nolt.runs.reader import Run
from nolt.runs.writing import write_text

FILE, FORMAT_VERSION = "failed.json", 1


def note_outcomes(errors: Mapping[Path, str | None]) -> None:
    """``errors`` has each job's folder, with ``None`` for a job that is now done."""
    for sweep in {folder.parent for folder in errors}:
        noted = _read(sweep) | {
            folder.name: error for folder, error in errors.items() if folder.parent == sweep
        }
        jobs = {name: error for name, error in noted.items() if error}
        if jobs and any(sweep.glob("*/summary.json")):
            write_text(sweep / FILE, json.dumps({"format_version": FORMAT_VERSION, "jobs": jobs}, indent=2))
        elif _read(sweep):
            (sweep / FILE).unlink()


def failed_jobs(runs: Iterable[Run]) -> list[str]:
    """A sentence for each job that failed in a sweep of these runs."""
    return [
        f"The job {name} failed, so it is not ranked: {error.strip().splitlines()[-1]}"
        for sweep in dict.fromkeys(run.path.resolve().parent for run in runs)
        for name, error in _read(sweep).items()
        if error.strip()
    ]


def _read(sweep: Path) -> dict[str, str]:
    try:
        return {name: str(error) for name, error in json.loads((sweep / FILE).read_bytes())["jobs"].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
