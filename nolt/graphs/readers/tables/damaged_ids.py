"""Signs that an edge list's ids were cut in two or rounded."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, matches

# A float holds 15 digits, and a spreadsheet writes only 6 of a long number to CSV.
_ROUNDED = r"^-?[0-9]((\.[0-9]{1,16})?[eE]\+(1[5-9]|[2-9][0-9])|\.[0-9]{1,5}E\+1[1-4])$"
_AS_TYPED = "name the columns with graph.source and graph.target to keep it as it is"


def check_whole_cells(body: Rows, ends: tuple[int, int], named: int, spaced: bool) -> None:
    """Refuse a table in which every row is split inside its ids. The header has ``named`` cells."""
    source, target = (body[:5000].column(end) for end in ends)
    if all_match(source, r"^[(\[][^)\]]*$"):
        raise NoltError(
            f"{body.quote(0)} is split inside brackets. Save it without them or set graph.delimiter, "
            f"or {_AS_TYPED}."
        )
    if 0 < named < body.usual_width:
        rest = body[:5000].cells_from(named)[0]
        attributes = matches(rest, "^[{#%]").any()
        rest = rest.filter(matches(rest, r"^\pL"))
        cut = (
            not attributes
            if spaced
            else among(rest, pa.concat_arrays([source, target])).sum() > len(rest) / 2
        )
        if cut and len(rest) and not all_match(source, NUMBER):
            raise _too_wide(body[body.widths > named], 0, ends, f"{named} cells of the header")


def check_widths(rows: Rows, ends: tuple[int, int], width: int) -> None:
    """A cell too many is a weight or a note after numbers, or else part of a name that was cut in two."""
    wide = rows[rows.widths > width]
    numbers = matches(wide.column(ends[0]), NUMBER) & matches(wide.column(ends[1]), NUMBER)
    harmless = numbers | matches(wide.column(width), rf"{NUMBER}|^$|^[{{#%]")
    if not harmless.all():
        raise _too_wide(wide, int(harmless.argmin()), ends, f"{width} cells of the other lines")


def check_quotes(rows: Rows, ids: pa.Array) -> None:
    opened = np.flatnonzero(pc.starts_with(ids, '"').to_numpy(zero_copy_only=False))
    unclosed = opened[matches(ids.take(opened), '^"[^"]*$')]
    if len(unclosed):
        raise NoltError(
            f"{rows.quote(unclosed[0])} opens a quote that it does not close. Mend it, or {_AS_TYPED}."
        )


def check_not_rounded(ids: pa.Array, typed: bool) -> None:
    """``typed`` cells were stored as numbers; in text, such an id could also be meant."""
    rounded = ids.filter(matches(ids, _ROUNDED))
    if len(rounded):
        raise NoltError(
            f"the id {rounded[0].as_py()} was stored as a floating-point number and lost its last digits. "
            f"Export the ids again as text{'' if typed else f', or {_AS_TYPED}'}."
        )


def _too_wide(rows: Rows, number: int, ends: tuple[int, int], usual: str) -> NoltError:
    return NoltError(
        f"{rows.quote(number)} has more than the {usual}. "
        "Put quotes round a name that holds the delimiter. If the line is a node and its neighbours, set "
        f"graph.format=adjlist. If the rest is only a note, set graph.source={ends[0] + 1} "
        f"graph.target={ends[1] + 1}."
    )
