"""A review's recall curve and PRISMA counts, as files for a paper."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nolt.analysis.drawing import name_panel, panels, save
from nolt.analysis.page.review import ORIGINS, STAGES, prisma_counts
from nolt.runs.reader import Run
from nolt.runs.tables import write_rows


def draw(reviews: Sequence[Run], folder: Path) -> list[Path]:
    """``recall`` and ``prisma``, continued in ``recall_2`` and so on for further reviews."""
    written = []
    for number, review in enumerate(reviews, 1):
        ending, curve = f"_{number}" if number > 1 else "", np.append(0, review.recall_curve)
        figure, (panel,) = panels(1)
        panel.plot(curve, linewidth=1.2)
        name_panel(panel, "", "Records screened", "Records included")
        rows = (
            {"screened": screened, "included": included} for screened, included in enumerate(curve.tolist())
        )
        written += save(figure, folder / f"recall{ending}", rows)
        counts = prisma_counts(review).items()
        table = ({"stage": STAGES[stage]} | dict(zip(ORIGINS, own, strict=True)) for stage, own in counts)
        written.append(write_rows(folder / f"prisma{ending}.csv", table))
    return written
