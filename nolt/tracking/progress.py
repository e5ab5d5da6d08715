"""The progress bar."""

import logging
import shutil
import sys
from typing import TYPE_CHECKING, Any

from nolt.core import kernels
from nolt.core.formatting import printable

if TYPE_CHECKING:
    from nolt.runs.results import Result, TrialResult

log = logging.getLogger("nolt")


class ProgressBar:
    """Counts probes over all trials, or a training's episodes, on a terminal only. Compiling is always told.

    It starts with the first probe: by then the workers are forked, and inherit none of tqdm's threads.
    """

    def __init__(self, total: int, label: str, unit: str = "probes") -> None:
        self.total, self.label, self.unit, self.shown = total, label, unit, sys.stderr.isatty()
        self._bar: Any = None
        if kernels.new_folders:
            kernels.new_folders.clear()
            log.info("Compiling kernels, for up to a minute. Later runs skip this wait.")

    def progress(self, done: int, total: int | None = None) -> None:
        if not self.shown:
            return
        if self._bar is None:
            from tqdm import tqdm

            columns, lines = shutil.get_terminal_size()  # unlike tqdm, this copes with a terminal of no size
            self._bar = tqdm(
                desc=printable(self.label),
                total=self.total,
                unit=f" {self.unit}",
                leave=False,
                ncols=min(columns - 1, 120),
                nrows=lines,
            )
        self._bar.total = total or self._bar.total
        self._bar.update(done - self._bar.n)

    def note(self, text: str) -> None:
        """Show this beside the bar, or without one as a line of its own."""
        if self._bar is None:
            log.info("%s: %s.", self.label, text)
        else:
            self._bar.set_postfix_str(text)

    def trial(self, trial: "TrialResult") -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(
                f"trial {trial.trial} earned {trial.cumulative_reward:,.0f}", refresh=False
            )

    def close(self, result: "Result | None" = None) -> None:
        if self._bar is not None:
            self._bar.close()
