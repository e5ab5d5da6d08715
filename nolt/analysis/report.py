"""From runs to a folder of figures, tables and one page."""

from collections.abc import Sequence
from pathlib import Path

from nolt.analysis import general, review
from nolt.analysis.page import write_page
from nolt.analysis.paper import data, learning, lfr, rewards, search
from nolt.analysis.paper.claims import table
from nolt.analysis.paper.study import Describe, Study
from nolt.analysis.settings import baseline_among
from nolt.runs.reader import Run
from nolt.runs.writing import write_text


def write_report(
    runs: Sequence[Run], folder: Path, describe: Describe, baseline: str | None = None
) -> list[Path]:
    """The paper's figures for its experiments' runs, curves and a ranking for the rest, and the page."""
    chosen = baseline_among(runs, baseline)
    folder.mkdir(parents=True, exist_ok=True)
    study, written = Study(runs, describe), []
    if study.jobs or study.data:
        for module in (data, rewards, learning, lfr, search):
            written += module.draw(study, folder)
        written += table.write(study, folder)
    # A few jobs cut from an experiment may fit none of its figures, and still deserve curves.
    plain = study.others if any(path.suffix == ".png" for path in written) else runs
    written += general.draw([run for run in plain if len(run.trials) and not run.is_review], folder, chosen)
    written += review.draw([run for run in runs if run.is_review], folder)
    if paragraphs := [run.methods for run in runs if run.methods]:
        written.append(folder / "methods.txt")
        write_text(written[-1], "\n\n".join(paragraphs) + "\n")
    return [*written, write_page(study.for_page() or runs, folder / "report.html", baseline)]
