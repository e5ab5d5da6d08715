"""A word about the pause at the start of the first run."""

import logging

from numba.core import event


class CompileNotice(event.Listener):
    """Speaks once in a process, and only if Numba finds a kernel missing from its cache."""

    said = False

    def on_start(self, event: event.Event) -> None:
        if not self.said:
            logging.getLogger("nolt").info(
                "Compiling kernels, for up to a minute. Later runs skip this wait."
            )
        CompileNotice.said = True

    def on_end(self, event: event.Event) -> None:
        pass
