"""METIS: a line with the numbers of nodes and edges, and then node i's neighbours on line i."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.rows import DATA, Rows, matches
from nolt.graphs.readers.tables.table import Table

# Nodes, edges, three flags (node sizes, node weights, edge weights), and the number of node weights.
_SIZES = re.compile(r"(\d{1,12}) (\d{1,12})(?: ([01]{1,3})(?: (\d{1,3}))?)?")
_ENOUGH_ENTRIES = 8


def is_metis(table: Table) -> bool:
    """Whether each node that a line names has a line that names the first in return."""
    try:
        _, edges, parts = _entries(table, [table.sample])
        source, target = next(parts)
    except NoltError:
        return False
    complete = len(source) == 2 * edges
    inside = target <= source.max(initial=0) if not table.is_small else np.ones(len(source), bool)
    source, target = source[inside], target[inside]
    mutual = np.array_equal(np.sort(source << 32 | target), np.sort(target << 32 | source))
    enough = len(source) >= _ENOUGH_ENTRIES or (complete and edges > 1)
    return enough and mutual and not (source == target).any()


def read_metis(table: Table) -> Parsed:
    nodes, _, parts = _entries(table, table.blocks())
    source, target = map(np.concatenate, zip(*parts, strict=True))
    limits.check_declared_nodes(nodes, len(source))
    once = source < target
    if 2 * once.sum() != len(source):
        raise NoltError("it is METIS, but some edges are listed at only one end. Get a whole copy.")
    return Parsed(source[once], target[once], np.arange(1, nodes + 1), both_ways=True)


def _entries(
    table: Table, blocks: Iterable[Rows]
) -> tuple[int, int, Iterator[tuple[np.ndarray, np.ndarray]]]:
    """The declared numbers of nodes and edges, and each block's sources and targets, counted from 0."""
    top = table.body(0)[:1]
    sizes = _SIZES.fullmatch(" ".join(top.row(0))) if len(top) else None
    if sizes is None:
        raise NoltError("its first line does not give the numbers of nodes and edges, as METIS does.")
    nodes, (sized, weighted, edge_weights) = int(sizes[1]), map(int, (sizes[3] or "").zfill(3))
    first = sized + weighted * int(sizes[4] or 1)

    def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        start = top.lines[0] + 1  # The first node's line, plus the comments so far. An empty line is a node.
        for block in blocks:
            block = block[block.lines > top.lines[0]]
            comment = block.kinds != DATA
            node = (block.lines - start - np.cumsum(comment))[~comment]
            start += comment.sum()
            cells, row, column = block[~comment].cells_from(first)
            keep = (column - first) % (1 + edge_weights) == 0
            cells, source = cells.filter(keep), node[row[keep]]
            numbers = matches(cells, "^[1-9][0-9]{0,8}$").all()
            target = cells.cast("int64").to_numpy() - 1 if numbers else np.array([nodes])
            if max(target.max(initial=0), source.max(initial=0)) >= nodes:
                raise NoltError(f"it is not METIS with nodes from 1 to {nodes:,}. Check graph.format.")
            yield source, target

    return nodes, int(sizes[2]), parts()
