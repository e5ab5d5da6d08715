"""A user's files to a ``Graph``. The parsing is in ``nolt.io``, which is imported only when it is needed."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nolt.core.answers import OUT
from nolt.core.errors import MOST_COLUMNS, NoltError, check_choice, check_flag, check_int
from nolt.core.formatting import counted
from nolt.graphs.attributes import as_labels, as_names, as_texts, as_vectors, edge_values_from_text
from nolt.graphs.graph import Graph, keep_largest_component
from nolt.graphs.objects import from_object
from nolt.io.column_names import find_name
from nolt.io.options import Options
from nolt.io.unpack import existing_file, unpacked

if TYPE_CHECKING:
    from nolt.io.parsed import Parsed

logger = logging.getLogger("nolt")

_PLAIN_TABLE = "Save it by itself, as CSV in UTF-8."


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

    ``docs/file-formats.md`` gives the rules that apply where an option is left out. A file that can be read
    in two ways is refused with the line and the option that settles it.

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

    from nolt.io.folders import raw_folder, read_folder
    from nolt.io.formats import ALIASES, EDGE_FILE, FORMATS

    if format is not None:
        format = check_choice("graph.format", ALIASES.get(str(format).lower(), str(format).lower()), FORMATS)
    flags = {"skip_incomplete": skip_incomplete, "largest_component": largest_component, "directed": directed}
    for key, flag in flags.items():
        check_flag(f"graph.{key}", flag)
    text_columns = as_names(text_column)
    for key, column in [("label_column", label_column), *(("text_column", name) for name in text_columns)]:
        if not isinstance(column, str | None):
            check_int(f"graph.{key}, which counts from 1,", column, 1)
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
        tuple(edge_fields),
    )

    given = Path(os.path.expanduser(path if isinstance(path, os.PathLike) else str(path)))
    is_folder = bool(path) and os.path.isdir(given)
    wants_attributes = label_column is not None or bool(text_columns)
    if raw := raw_folder(given) if is_folder else None:
        file, parsed = raw.absolute(), read_folder(raw)
        file = file.parent if file.name == "raw" else file
        parsed.labels = None if parsed.labels is None else as_labels(parsed.labels.tolist())
        parsed.vectors = None if parsed.vectors is None else as_vectors(parsed.vectors)
        if labels is None:
            _take_attributes(parsed, label_column, text_columns)
    else:
        file = existing_file(path, "graph.path", "edges.csv")
        in_folder = is_folder or (file.name == "edges.csv" and os.path.exists(file.with_name("nodes.csv")))
        if labels is None and is_folder and wants_attributes:
            labels = path  # A folder with edges.csv has its nodes' attributes in nodes.csv.
        with unpacked(file, None if member is None else str(member), EDGE_FILE) as plain:
            attributes = (label_column, text_columns) if labels is None else (None, [])
            parsed = _parse(plain, replace(options, in_folder=in_folder), *attributes)
    pyarrow.default_memory_pool().release_unused()
    graph = _build(parsed, file, directed, edge_fields)
    if labels is not None:
        from nolt.io.node_tables import LABEL_FILE, read_labels

        label_file = existing_file(labels, "graph.labels", "nodes.csv")
        with unpacked(label_file, None, LABEL_FILE, advice=_PLAIN_TABLE) as plain:
            found, texts, unmatched = read_labels(plain, parsed.ids, label_column, text_columns, encoding)
        graph = replace(graph, labels=found, texts=as_texts(list(map(list, texts))) if texts else graph.texts)
        parsed.dropped["unmatched label row"] = unmatched
        _warn_of_similar_labels(found)
    graph = with_vectors(graph, x)
    if largest_component:
        whole, graph = graph, keep_largest_component(graph)
        parsed.dropped["outlying node"] = whole.num_nodes - graph.num_nodes
    logger.info(_summary(file, graph, parsed))
    return graph


def with_vectors(graph: Graph, x: str | os.PathLike[str] | None) -> Graph:
    """``graph`` with the vectors in the file ``x``; as it is if ``x`` is ``None``."""
    if x is None:
        return graph
    from nolt.io.arrays import load_vectors
    from nolt.io.node_tables import VECTOR_FILE, read_vectors
    from nolt.io.sheets import binary_format

    ids = graph.ids_of(np.arange(graph.num_nodes))
    with unpacked(existing_file(x, "graph.x", "x.npy"), None, VECTOR_FILE, advice=_PLAIN_TABLE) as plain:
        if (kind := binary_format(plain)) in ("numpy", "pyg"):
            vectors = load_vectors(plain, kind == "pyg", ids)
        else:
            vectors, lacking = read_vectors(plain, ids)
            if lacking:
                logger.warning("%s has no row for %s of the nodes, so they get zeros.", x, f"{lacking:,}")
        if vectors.shape[1] > MOST_COLUMNS:
            raise NoltError(f"it has {vectors.shape[1]:,} columns. Reduce them to at most {MOST_COLUMNS:,}.")
        if not (finite := np.isfinite(vectors).all(axis=1)).all():
            raise NoltError(
                f"the vector of node {ids[finite.argmin()]} holds NaN or infinity. Replace those values."
            )
    return replace(graph, vectors=vectors)


def _parse(path: Path, options: Options, label: str | int | None, texts: list[str | int]) -> "Parsed":
    """An unpacked file, with the labels and texts that it holds itself."""
    from nolt.io.arrays import load_numpy_graph, load_torch_graph
    from nolt.io.formats import find_format, parse_file
    from nolt.io.parsed import Parsed

    kind = find_format(path, options)
    if kind in ("numpy", "pyg"):
        saved = load_torch_graph(path) if kind == "pyg" else load_numpy_graph(path)
        # PyG's Data shows by itself whether it is directed.
        directed = True if hasattr(saved, "shape") else None
        graph = from_object(
            saved, None if label is None else str(label), list(map(str, texts)) or None, directed
        )
        source, target = (graph.directed_edges() if graph.directed else graph.edges()).T
        ids = graph.ids_of(np.arange(graph.num_nodes))
        parsed = Parsed(source, target, ids, graph.labels, graph.texts, graph.vectors, not graph.directed)
        parsed.notes.append("PyG save" if kind == "pyg" else "NumPy or SciPy save")
    else:
        parsed = parse_file(path, kind, options)
    _take_attributes(parsed, label, texts)
    return parsed


def _take_attributes(parsed: "Parsed", label: str | int | None, texts: list[str | int]) -> None:
    """Make labels and texts of the node attributes with these names."""
    known = sorted({name for attributes in parsed.attributes.values() for name in attributes})

    def values(key: str, name: str | int) -> list[str]:
        if not known:
            raise NoltError(f"it has no node attributes for graph.{key}. Give graph.labels=FILE too.")
        if (position := find_name(known, str(name))) is None:
            raise NoltError(
                f"no node has the attribute {name!r}. Set graph.{key} to one of: {', '.join(known)}."
            )
        return [parsed.attributes.get(str(node), {}).get(known[position], "") for node in parsed.ids.tolist()]

    if label is not None and parsed.labels is None:
        parsed.labels = np.array(values("label_column", label))
    if texts and parsed.texts is None:
        parsed.texts = as_texts([values("text_column", name) for name in texts])


def _build(parsed: "Parsed", file: Path, directed: bool, edge_fields: Sequence[str]) -> Graph:
    """The graph, with its loops and repeats counted in ``parsed.dropped``."""
    source, target = parsed.source, parsed.target
    loops = int(np.count_nonzero(source == target))
    if loops == len(source):
        raise NoltError(
            f"Cannot read {file}: it has no edge between two different nodes. Check graph.format."
        )
    if directed and np.any(parsed.both_ways):
        back = parsed.both_ways & (source != target)
        source, target = np.append(source, target[back]), np.append(target, source[back])
        parsed.notes.append("edges that the file calls undirected taken both ways")
    name = file.name.removeprefix("out.").partition(".")[0] or file.name
    graph = Graph.from_edges(source, target, len(parsed.ids), ids=parsed.ids, name=name, directed=directed)
    parsed.dropped["self-loop"] = loops
    parsed.dropped["repeated edge" if directed else "repeated or reversed edge"] = (
        len(source) - loops - _count_edges(graph)
    )
    values = edge_values_from_text(parsed.edges, edge_fields) if edge_fields else None
    return replace(
        graph, labels=parsed.labels, texts=parsed.texts, vectors=parsed.vectors, edge_values=values
    )


def _warn_of_similar_labels(labels: np.ndarray | None) -> None:
    spellings: dict[str, str] = {}
    for label in [] if labels is None else np.unique(labels).tolist():
        if (
            other := spellings.setdefault(label.casefold().lstrip("(").rstrip(".)-") or label, label)
        ) != label:
            logger.warning(
                "The labels %r and %r are two classes. If they are one, mend the file.", other, label
            )
            return


def _count_edges(graph: Graph) -> int:
    return graph.num_edges if graph.direction is None else int(np.count_nonzero(graph.direction & OUT))


def _summary(file: Path, graph: Graph, parsed: "Parsed") -> str:
    content = {"labelled": graph.labels, "with text": graph.texts}
    counts = [f"{(values != '').sum():,} {kind}" for kind, values in content.items() if values is not None]
    labelled = f" ({', '.join(counts)})" if counts else ""
    losses = ", ".join(counted(count, kind) for kind, count in parsed.dropped.items() if count)
    edges = f"{_count_edges(graph):,} {'directed edges' if graph.directed else 'edges'}"
    return (
        f"Read {graph.num_nodes:,} nodes{labelled} and {edges} from {file.name} "
        f"({', '.join(parsed.notes)}); dropped {losses or 'nothing'}."
    )
