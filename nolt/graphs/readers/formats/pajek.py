"""Pajek, through igraph."""

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.records import from_records
from nolt.graphs.readers.io import limits
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed

_BOTH_WAYS = -12345  # igraph keeps no mix of arcs and edges, so edges become arcs of this weight.
_FLAGS = re.IGNORECASE | re.MULTILINE
_TWO_CELLS = re.compile(r'(?:\d+:\s*)?(\S+\s+(?:"[^"]*"|\S+))')


def read_pajek(text: Text, options: Options) -> Parsed:
    import igraph

    content = re.sub(r"^[ \t]*([#%].*|\*network.*)?$|^[ \t]+", "", text.read(b"\n", 300), flags=_FLAGS)
    # A project file goes on with partitions and vectors.
    content = re.split(r"^\*(?:partition|vector|permutation|cluster|hierarchy)", content, flags=_FLAGS)[0]
    sizes = re.findall(r"^\*vertices\s+([0-9]{1,18})", content, flags=_FLAGS)
    if len(sizes) != 1:
        raise NoltError(f"it has {len(sizes)} *Vertices lines. Save exactly one Pajek network.")
    limits.check_declared_nodes(int(sizes[0]), len(content))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "graph.net")
        path.write_bytes((_bare(content) + "\n").encode())
        try:
            graph = igraph.Graph.Read_Pajek(str(path))
        except igraph.InternalError as error:
            reason = re.sub(r"^Error at \S+ | -- .*", "", str(error)).rstrip(".")
            raise NoltError(f"it is not valid Pajek ({reason}). Mend it, or export it again.") from None
    key = next((key for key in ("name", "id") if key in graph.vs.attributes()), None)
    names = graph.vs[key] if key else [""] * graph.vcount()
    nodes = {str(number): {"label": name} for number, name in enumerate(names, 1)}
    edges = graph.get_edgelist()
    sources, targets = [str(a + 1) for a, _ in edges], [str(b + 1) for _, b in edges]
    parsed = from_records(nodes, sources, targets, options, ["label"])
    parsed.both_ways = not re.search(r"^\*(arcs|matrix)", content, flags=_FLAGS)
    if not parsed.both_ways and "weight" in graph.es.attributes():
        parsed.both_ways = np.array(graph.es["weight"]) == _BOTH_WAYS
    return parsed


def _bare(content: str) -> str:
    """Drop what follows a vertex's name or an edge's ends: writers put things there that igraph refuses."""
    lines, keep, mark = content.split("\n"), False, ""
    for number, line in enumerate(lines):
        if line.startswith("*"):
            plain = re.match(r"\*(vertices|edges|arcs)\b", line, re.IGNORECASE)
            keep, mark = plain is not None, f" {_BOTH_WAYS}" * line.lower().startswith("*edges")
            line = re.sub(r"\s*:\d.*", "", line)  # The number and name of a relation.
            lines[number] = re.sub(r"(?i)^\*edges", "*Arcs", line)
        elif keep and (found := _TWO_CELLS.match(line)):
            lines[number] = found[1] + mark
    return "\n".join(lines)
