"""Matrix Market, through SciPy."""

import io
import re

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed


def read_mtx(text: Text, options: Options) -> Parsed:
    """Nodes are numbered from 1, as in the file. A matrix that is not square has two kinds of node."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    text.check_memory(b"\n", 70, 3 * text.path.stat().st_size)
    banner, _, rest = b"".join(text.blocks()).lstrip().partition(b"\n")
    banner = re.sub(rb"^%*\s*matrixmarket", b"%%MatrixMarket", banner.lower())
    # SciPy allows comments only at the top, and blank lines only below them.
    content = banner + b"\n" + re.sub(rb"\n[ \t]*(?:[%#][^\n]*)?(?=\n)", b"", b"\n" + rest)[1:]
    del rest
    try:
        height, width, entries, _, _, symmetry = mminfo(io.BytesIO(content))
        limits.check_declared_nodes(max(height, width), len(content))
        if entries > 2 * len(content):
            raise NoltError(f"it declares {entries:,} entries and holds far fewer. Get a whole copy.")
        matrix = coo_array(mmread(io.BytesIO(content)))
    except NoltError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise NoltError(
            f"it is not valid Matrix Market ({str(error).rstrip('.')}, not counting comments). "
            "Mend it, or set graph.format=edgelist."
        ) from None
    keep = matrix.data != 0
    zeros = int((~keep).sum())
    if symmetry != "general":  # SciPy has mirrored the entries.
        keep &= matrix.row >= matrix.col
    parsed = Parsed(
        matrix.row[keep], matrix.col[keep], np.arange(1, height + 1), both_ways=symmetry != "general"
    )
    if height != width:
        kinds = (("row", height), ("column", width))
        parsed.ids = np.array([f"{kind}:{number + 1}" for kind, size in kinds for number in range(size)])
        parsed.target = parsed.target + height
        parsed.notes.append("two kinds of node")
    parsed.dropped["stored zero"] = zeros
    return parsed
