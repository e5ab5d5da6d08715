"""From runs to a folder of figures, tables and one page."""

from collections.abc import Sequence
from pathlib import Path

from nolt.analysis import gain, ranking, review
from nolt.analysis.contests import contests
from nolt.analysis.page.render import write_contests
from nolt.analysis.settings import baseline_among
from nolt.runs.failures import failed_jobs
from nolt.runs.reader import Run
from nolt.runs.writing import write_text


def write_report(runs: Sequence[Run], folder: Path, baseline: str | None = None) -> list[Path]:
    """The files and the page show the same contests. The page is the last of the paths."""
    results, failures = contests(runs, baseline_among(runs, baseline)), failed_jobs(runs)
    folder.mkdir(parents=True, exist_ok=True)
    drawn = [contest for contest in results if not contest.run.is_review and contest.probes]
    written = ranking.draw(drawn, failures, folder) + gain.draw(drawn, folder)
    written += review.draw([run for run in runs if run.is_review], folder)
    if paragraphs := [run.methods for run in runs if run.methods]:
        written.append(folder / "methods.txt")
        write_text(written[-1], "\n\n".join(paragraphs) + "\n")
    return [*written, write_contests(results, failures, folder / "report.html")]
