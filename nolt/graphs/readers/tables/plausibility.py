"""Checks that two columns which nobody named as an edge's ends give a believable graph.

Almost any table can be read as edges, so a wrong reading shows only in its result.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import is_measure_name, is_property_name, words
from nolt.graphs.readers.tables.header import Header
from nolt.graphs.readers.tables.rows import NUMBER, Rows, all_match, among, filled, matches

Pair = tuple[int, int]
_SAMPLE = 5000
_ENOUGH_ROWS = 5  # Fewer can look like anything.
_MOST_EDGES = 1_000_000  # The whole result is examined up to this size, and else its first part.


def check_rows_are_edges(body: Rows, header: Header, ends: Pair, spaced: bool) -> None:
    """Refuse, judging by the top of the table, if its columns are not what the reading takes them for."""
    body = body[:_SAMPLE]
    source, target = map(body.column, ends)
    nodes = pa.concat_arrays([source, target])
    others = {i: body.column(i) for i in range(min(body.usual_width, 50)) if i not in ends}
    texts = {i: cells for i, cells in others.items() if not matches(cells, NUMBER).any()}

    attributes = next((i for i, cells in others.items() if all_match(cells, r"^\{(\}$|')")), 2)
    arrow = next((i for i, cells in others.items() if all_match(cells, "^<?-+>?$")), 1)
    if spaced and not header.names and (attributes > 2 or 1 < arrow < body.usual_width - 1):
        raise split_names(body)
    if matches(nodes, r"^[^\pL\pN\p{So}]+$").mean() > 0.1 or all_match(target, "[;,]$"):
        raise _refusal(body, ends, "has punctuation in place of an id or at its end")
    for i, cells in texts.items():
        new = filled(cells) & ~pc.or_(pc.equal(cells, source), pc.equal(cells, target)).to_numpy(False)
        if new.mean() > 0.5 and among(cells.filter(new), nodes).mean() > 0.5 and _lists_more(body, header, i):
            raise NoltError(
                f"{body.quote(0)} names more than two nodes. Set graph.format=adjlist if a line is a node "
                f"and its neighbours. If only two columns count, name them, as in {_naming(ends)}."
            )
    # Before a note, an item has a name or a number. Between two ids, a few plain words are relations.
    triple = not header.names and len(body) >= _ENOUGH_ROWS and all_match(target, r"^[a-z][\pL_:-]*$")
    if triple and (objects := texts.get(ends[1] + 1)) and not matches(objects, " |^$").any():
        few = 2 * _distinct(target) <= min(_distinct(source), _distinct(objects))
        if few and not among(source, target).any():
            raise NoltError(
                f"{body.quote(0)} may have a type of relation in column {ends[1] + 1}, "
                "which would become a hub. "
                f"Set {_naming((ends[0], ends[1] + 1))} to skip it, or {_naming(ends)} if it holds nodes."
            )


def check_result(parsed: Parsed, body: Rows, header: Header, ends: Pair, spaced: bool) -> None:
    """Refuse a table of nodes, in which each row joins a new id to one of its properties."""
    source, target = parsed.source[:_MOST_EDGES], parsed.target[:_MOST_EDGES]
    names = [header.name(end) for end in ends]
    for name in names:
        if is_measure_name(name):
            raise _refusal(body, ends, f"would make nodes of the values of {name[:30]!r}")
    if len(parsed.source) > _MOST_EDGES and not header.names:
        return  # Its first part may be sorted so that no id repeats.
    noted = not (header.names or spaced) and body.usual_width == 3 and ends == (0, 1)
    if noted and not any(all_match(body.column(i), NUMBER) for i in (1, 2)):
        return  # A user, an item and a note: each user may well have one row.
    rows, first, second = len(source), np.unique(source), np.unique(target)
    links = source != target
    apart = not np.isin(target[links], first).any()
    once_each = len(first) == rows > 1
    keyed = bool({"id", "node", "vertex", "key"}.intersection(words(header.name(0))))
    described = is_property_name(names[1]) and (apart or (keyed and 2 * len(second) <= rows))
    unlike = all_match(body.column(ends[0]), NUMBER) != all_match(body.column(ends[1]), NUMBER)
    enough = rows >= (_ENOUGH_ROWS if header.names or unlike else _ENOUGH_ROWS + 1)
    if once_each and (described or (apart and enough and len(second) > 1)):
        raise _refusal(body, ends, "seems to describe a node, since no other line starts with its id")
    pairs = len(np.unique(source.astype(np.int64) << 32 | target))
    if enough and pairs > 1 and apart and min(len(first), len(second)) >= 0.9 * pairs:
        if spaced and body.usual_width > 2 and rows > pairs and not all_match(body.column(0), NUMBER):
            raise split_names(body)
        raise _refusal(body, ends, "seems to be no edge, since nearly no id has a second neighbour")


def _lists_more(body: Rows, header: Header, column: int) -> bool:
    """Whether each row starts with a new node, or the header goes on counting, as in ``author3``."""
    return _distinct(body.column(0)) == len(body) > 2 or header.name(column)[-1:].isdigit()


def _distinct(cells: pa.Array) -> int:
    return len(pc.unique(cells))


def _naming(ends: Pair) -> str:
    return f"graph.source={ends[0] + 1} graph.target={ends[1] + 1}"


def _refusal(body: Rows, ends: Pair, problem: str) -> NoltError:
    return NoltError(
        f"{body.quote(0)} {problem}. Give graph.path a file of edges; a table of nodes belongs in "
        f"graph.labels. If these lines really are edges, set {_naming(ends)}."
    )


def split_names(body: Rows) -> NoltError:
    return NoltError(
        f"{body.quote(0)} seems to have names with blanks in them, and nothing shows where one name ends. "
        "Save the file with tabs or commas between the names, or put quotes round each."
    )
