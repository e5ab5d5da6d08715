"""The largest settings that nolt takes. Each is refused at once, where it would otherwise fill the memory."""

import os

from nolt.core.errors import NoltError

MOST_TRIALS = 100_000
#: Of a vector, an embedding or a hidden layer.
MOST_COLUMNS = 16_384
MOST_WORKERS = 1024


def check_memory(what: str, needed: float, fix: str) -> None:
    """Refuse ``what`` if its ``needed`` bytes are more than this machine has, where the machine says."""
    try:
        held = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return
    if 0 < held < needed:
        raise NoltError(
            f"{what} would take {needed / 1e9:,.0f} GB, and this machine has {held / 1e9:,.0f} GB. {fix}"
        )
