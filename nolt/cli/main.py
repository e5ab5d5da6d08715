"""The entry point: picks the command, and turns a user's mistake into one message."""

import atexit
import gc
import importlib
import logging
import os
import sys
from collections.abc import Sequence

from nolt.core.errors import NoltError
from nolt.core.formatting import show

COMMANDS = (
    "crawl",
    "status",
    "export",
    "forget",
    "screen",
    "suggest",
    "train",
    "benchmark",
    "report",
)
#: Faults that get one message. Any other is a bug, in nolt or in a user's own part, and keeps its traceback.
MENDABLE = (NoltError, OSError, MemoryError)


def main(argv: Sequence[str] | None = None) -> None:
    """Exits with 1 after bad input, and with 130 after Ctrl-C."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    command = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "simulate"
    if argv is None:  # the process is ours: spare it the collector's walks over torch's modules
        gc.set_threshold(50_000, 30)
        atexit.register(gc.freeze)
    show_log()
    try:
        importlib.import_module(f"nolt.cli.{command}").main(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        show("Interrupted.", file=sys.stderr)
        raise SystemExit(130) from None
    except BrokenPipeError:  # as in `nolt --help | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except MENDABLE as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        show(f"Error: {describe(error)}", file=sys.stderr)
        raise SystemExit(1) from None


def describe(error: BaseException) -> str:
    """One message for a fault that a user can mend."""
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer workers, a smaller graph or a smaller budget."
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Mend that, or choose another path."
    return str(error)


class _Stderr(logging.Handler):
    """Writes to the current ``sys.stderr``, which a test or a progress bar may have replaced."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        show(prefix + self.format(record), file=sys.stderr)


def show_log() -> None:
    """Send the ``nolt`` logger's lines to standard error, plainly. A second call changes nothing."""
    logger = logging.getLogger("nolt")
    if not any(isinstance(handler, _Stderr) for handler in logger.handlers):
        logger.addHandler(_Stderr())
        logger.setLevel(logging.INFO)
