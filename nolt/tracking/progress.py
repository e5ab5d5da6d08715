"""The progress bar."""

import contextlib
import shutil
import sys
from typing import TYPE_CHECKING, Any

from numba.core.event import install_listener

from nolt.tracking.compiling import CompileNotice

if TYPE_CHECKING:
    from nolt.runs.results import Result, TrialResult


class ProgressBar:
    """Counts probes over all trials, on a terminal only.

    It starts with the first probe: by then the workers are forked, and inherit none of tqdm's threads.
    """

    def __init__(self, total: int, label: str) -> None:
        self.total, self.label, self.shown = total, label, sys.stderr.isatty()
        self._bar: Any = None
        self._open = contextlib.ExitStack()
        if self.shown:
            self._open.enter_context(install_listener("numba:compile", CompileNotice()))

    def progress(self, probes: int) -> None:
        if not self.shown:
            return
        if self._bar is None:
            from tqdm import tqdm

            columns, lines = shutil.get_terminal_size()  # unlike tqdm, this copes with a terminal of no size
            self._bar = tqdm(
                desc=self.label,
                total=self.total,
                unit=" probes",
                leave=False,
                ncols=min(columns - 1, 120),
                nrows=lines,
            )
        self._bar.update(probes - self._bar.n)

    def trial(self, trial: "TrialResult") -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(
                f"trial {trial.trial} earned {trial.cumulative_reward:,.0f}", refresh=False
            )

    def close(self, result: "Result") -> None:
        self._open.close()
        if self._bar is not None:
            self._bar.close()
