"""From a path to a graph."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from nolt.core.answers import OUT
from nolt.core.errors import NoltError, check_choice, check_flag
from nolt.graphs.attributes import as_names
from nolt.graphs.components import keep_largest_component
from nolt.graphs.graph import Graph
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.vectors import with_vectors

logger = logging.getLogger("nolt")


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    header: bool | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    skip_incomplete: bool = False,
    labels: str | os.PathLike[str] | None = None,
    label_column: str | int | None = None,
    text_column: str | int | Sequence[str | int] | None = None,
    largest_component: bool = False,
    directed: bool = False,
    x: str | os.PathLike[str] | None = None,
    edge_fields: Sequence[str] = (),
) -> Graph:
    """Read a graph file, or an OGB or Planetoid folder, and log one line on what was read and dropped.

    Every option is worked out from the file unless it is given. A file that can be read in two ways is
    refused with the line and the option that settles it.

    Args:
        format: a name from ``docs/file-formats.md``, such as edgelist, adjlist, matrix, gml or json.
        source, target: the columns of an edge's ends, by name or by position from 1.
        header: whether there is a header, or the number of its line.
        delimiter: comma, semicolon, tab, pipe, space, or any one character.
        comments: the characters that start a comment line; empty for none.
        sheet, member: which sheet of a workbook, and which file of an archive.
        skip_incomplete: leave out rows that lack an end, instead of refusing the file.
        labels: a table of node ids with their labels, their text, or both.
        label_column: the labels' column in that table or, without one, a node attribute of the graph's file.
        text_column: likewise for each node's text; several columns are joined.
        largest_component: keep only that.
        directed: keep which way each edge points.
        x: a file with a vector for each node: ``.npy``, ``.pt``, or a table with an id column.
        edge_fields: columns or attributes of the edges to keep in ``edge_values``.
    """
    import pyarrow

    from nolt.graphs.readers.formats.dispatch import ALIASES, EDGE_FILE, FORMATS, parse_file
    from nolt.graphs.readers.formats.folders import raw_folder, read_folder
    from nolt.graphs.readers.io.unpack import existing_file, unpacked

    if format is not None:
        format = check_choice("graph.format", ALIASES.get(str(format).lower(), str(format).lower()), FORMATS)
    flags = {"skip_incomplete": skip_incomplete, "largest_component": largest_component, "directed": directed}
    for key, value in flags.items():
        check_flag(f"graph.{key}", value)
    options = Options(
        format,
        source,
        target,
        header,
        delimiter,
        encoding,
        comments,
        sheet,
        skip_incomplete,
        label_column,
        tuple(as_names(text_column)),
        tuple(edge_fields),
    )
    raw = (
        raw_folder(folder)
        if path
        and (
            folder := Path(os.fspath(path) if isinstance(path, os.PathLike) else str(path)).expanduser()
        ).is_dir()
        else None
    )
    file = existing_file(path, "graph.path", "edges.csv") if raw is None else raw.absolute()
    if labels is None and raw is None and (label_column or text_column) and Path(path).expanduser().is_dir():
        labels = path  # A folder with edges.csv has its nodes' attributes in nodes.csv.
    label_file = None if labels is None else existing_file(labels, "graph.labels", "nodes.csv")

    with (
        unpacked(file, None if member is None else str(member), EDGE_FILE)
        if raw is None
        else nullcontext(raw) as plain
    ):
        own = replace(options, label_column=None, text_columns=()) if label_file else options
        parsed = parse_file(plain, own) if raw is None else read_folder(raw)
        loops = int(np.count_nonzero(parsed.source == parsed.target))
        if loops == len(parsed.source):
            raise NoltError("it has no edge between two different nodes. Check the file and graph.format.")
        wanted = {"label_column": (label_column, parsed.labels), "text_column": (text_column, parsed.texts)}
        for key, (column, found) in wanted.items():
            if as_names(column) and found is None and not label_file:
                raise NoltError(f"it has no node attributes for graph.{key}. Give graph.labels=FILE too.")
        pyarrow.default_memory_pool().release_unused()
        file = file.parent if raw is not None and file.name == "raw" else file
        graph = parsed.to_graph(file.name.removeprefix("out.").partition(".")[0] or file.name, directed)
    if directed and np.any(parsed.both_ways):
        parsed.notes.append("edges that the file calls undirected taken both ways")
    dropped = parsed.dropped
    dropped["self-loop"] = loops
    repeat = "repeated edge" if directed else "repeated or reversed edge"
    written = len(parsed.source) - loops + (parsed.count_both_ways() if directed else 0)
    dropped[repeat] = written - _count_edges(graph)
    if label_file:
        graph = _with_labels(graph, label_file, options, dropped)
    graph = with_vectors(graph, x)
    if largest_component:
        whole, graph = graph, keep_largest_component(graph)
        dropped["outlying node"] = whole.num_nodes - graph.num_nodes
    logger.info(_summary(file, graph, parsed.notes, dropped))
    return graph


def _with_labels(graph: Graph, file: Path, options: Options, dropped: Counter[str]) -> Graph:
    from nolt.graphs.readers.formats.dispatch import LABEL_FILE
    from nolt.graphs.readers.io.text import Text
    from nolt.graphs.readers.io.unpack import unpacked
    from nolt.graphs.readers.tables.node_table import read_node_table
    from nolt.graphs.readers.tables.opening import open_table

    with unpacked(file, None, LABEL_FILE) as plain:
        table = open_table(Text(plain, fallback=options.encoding), Options(), LABEL_FILE)
        ids = graph.ids_of(np.arange(graph.num_nodes))
        labels, texts, dropped["unmatched label row"] = read_node_table(table, ids, options)
    return replace(graph, labels=labels, texts=graph.texts if texts is None else texts)


def _count_edges(graph: Graph) -> int:
    return graph.num_edges if graph.direction is None else int(np.count_nonzero(graph.direction & OUT))


def _summary(file: Path, graph: Graph, notes: list[str], dropped: Counter[str]) -> str:
    content = {"labelled": graph.labels, "with text": graph.texts}
    counts = [f"{(values != '').sum():,} {kind}" for kind, values in content.items() if values is not None]
    labelled = f" ({', '.join(counts)})" if counts else ""
    losses = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in dropped.items() if count)
    return (
        f"Read {graph.num_nodes:,} nodes{labelled} and {_count_edges(graph):,} "
        f"{'directed ' * graph.directed}edges from {file.name} "
        f"({', '.join(notes)}); dropped {losses or 'nothing'}."
    )
