"""From runs to a folder of figures, tables and one page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nolt.analysis import gain, ranking
from nolt.analysis.contests import contests
from nolt.analysis.drawing import name_panel, numbered, panels, save
from nolt.analysis.page.render import write_contests
from nolt.analysis.page.review import ORIGINS, STAGES, prisma_counts
from nolt.analysis.run_settings import baseline_among
from nolt.runs.failures import failed_jobs
from nolt.runs.reader import Run
from nolt.runs.tables import write_rows
from nolt.runs.writing import write_text


def write_report(runs: Sequence[Run], folder: Path, baseline: str | None = None) -> list[Path]:
    """The files and the page show the same contests. The page is the last of the paths."""
    results, failures = contests(runs, baseline_among(runs, baseline)), failed_jobs(runs)
    folder.mkdir(parents=True, exist_ok=True)
    drawn = [contest for contest in results if not contest.run.is_review and contest.probes]
    written = ranking.draw(drawn, failures, folder) + gain.draw(drawn, folder)
    written += _draw_reviews([run for run in runs if run.is_review], folder)
    if paragraphs := [run.methods for run in runs if run.methods]:
        written.append(folder / "methods.txt")
        write_text(written[-1], "\n\n".join(paragraphs) + "\n")
    return [*written, write_contests(results, failures, folder / "report.html")]


def _draw_reviews(reviews: Sequence[Run], folder: Path) -> list[Path]:
    """``recall`` and ``prisma``, continued in ``recall_2`` and so on for further reviews."""
    written = []
    for place, review in enumerate(reviews):
        curve = np.append(0, review.recall_curve)
        figure, (panel,) = panels(1)
        panel.plot(curve, linewidth=1.2)
        name_panel(panel, "", "Records screened", "Records included")
        rows = (
            {"screened": screened, "included": included} for screened, included in enumerate(curve.tolist())
        )
        written += save(figure, folder / numbered("recall", place), rows)
        counts = prisma_counts(review).items()
        table = ({"stage": STAGES[stage]} | dict(zip(ORIGINS, own, strict=True)) for stage, own in counts)
        written.append(write_rows(folder / f"{numbered('prisma', place)}.csv", table))
    return written
