"""Which reader takes which graph file. The content decides, since names are often wrong or bare."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pyarrow.compute as pc

from nolt.core.errors import NoltError
from nolt.io import documents, limits, matrices, neighbors
from nolt.io.column_names import find_name, named_ends
from nolt.io.edges import data_blocks, read_edges, with_row_numbers
from nolt.io.ends import stated_ends
from nolt.io.json_graph import read_json
from nolt.io.options import Options
from nolt.io.parsed import Numbering, Parsed
from nolt.io.rows import all_match
from nolt.io.sheets import binary_format
from nolt.io.table import Table, read_table
from nolt.io.text import find_encoding, read_text

EDGE_FILE = r"edge|link|^out\."  # The name to prefer among an archive's files or a workbook's sheets.
_LAYOUTS = ("edgelist", "adjlist", "matrix", "metis", "edge_index", "sif")
# Each one's title, its reader, and the bytes of memory that it takes for each occurrence of a character.
_DOCUMENTS: dict[str, tuple[str, Callable[[str], Parsed] | None, bytes, int]] = {
    "mtx": ("Matrix Market", documents.read_matrix_market, b"\n", 70),
    "pajek": ("Pajek", documents.read_pajek, b"\n", 300),
    "gml": ("GML", documents.read_gml, b"[", 900),
    "graphml": ("GraphML", documents.read_xml, b"<", 400),
    "gexf": ("GEXF", documents.read_xml, b"<", 400),
    "json": ("JSON", None, b",", 170),
}
FORMATS = (*_LAYOUTS, *_DOCUMENTS, "parquet", "xlsx", "numpy", "pyg")
ALIASES = {
    **dict.fromkeys(["csv", "tsv", "txt", "snap", "konect"], "edgelist"),
    **dict.fromkeys(["npz", "npy", "scipy"], "numpy"),
    **{"net": "pajek", "pt": "pyg"},
}
_EDGE_NAME = r"^(?P<source>.+?) \([^()]*\) (?P<target>[^(].*)$"  # As Cytoscape names an edge.
_COMMENTS = r"(?:\s*+[#%][^\n]*+)*+\s*+"
_DOT = r'(?:\s*+(?:(?:#|//)[^\n]*+|/\*(?s:.*?)\*/))*+\s*+(strict\s+)?(di)?graph(\s*"[^"]*"|\s+[\w.]+)?\s*\{'
_TEXT = {
    r"\s*%+\s*MatrixMarket\s+matrix": "mtx",
    _COMMENTS + r"\*(vertices\s+\d|network\b)": "pajek",
    rf"(?!{_DOT})" + r"(?:[^\n]*+\n){0,200}?[ \t]*graph\s*\[\s*(?:[a-z_#]|\])": "gml",
    r"\s*<(?s:.*?)(?<=[<:])graphml[\s>]": "graphml",
    r"\s*<(?s:.*?)(?<=[<:])gexf[\s>]": "gexf",
    r'\s*(\{\s*["}]|\[\s*[\[{\]])': "json",
}
_FOREIGN_TEXT = {
    r"\s*<(!doctype html|html)": "a web page, perhaps from a download that failed",
    r"\s*<(\?xml|!doctype|!--|\w+(\s+[\w:]+=|>\s*<\w+[\s/]))": "XML that is neither GraphML nor GEXF",
    r"version https://git-lfs": "a Git LFS pointer; `git lfs pull` fetches the real file",
    _DOT: "Graphviz DOT",
    r"\s*(```mermaid\s+)?(graph|flowchart) (TD|TB|BT|LR|RL)\b": "Mermaid",
    _COMMENTS + r"\*(node data|tie data)": "NetDraw's VNA",
    _COMMENTS + r"(---\s+)?[^\n]*:\n *- \S": "YAML",
    r"\s*\(tlp ": "Tulip",
    _COMMENTS + r"@(prefix|base) ": "RDF Turtle",
    r"\s*nodedef>": "GDF",
    r"\s*dl[\s,]+(n[rcm]?|format)\s*=": "UCINET DL",
    r"(?:c\b[^\n]*+\s++)*+p (edge|col|max|min|sp) \d+ \d+\s": "DIMACS",
    _COMMENTS + r"LEDA\.GRAPH": "LEDA",
    r"([01] [^\n]*+\n)(?:\d+ [^\d\s][^\n]*+\n)++#\n\d+ \d": "TGF",
    r"# \S+\n(?:[^\n]*+\n){0,99}?([^\s#]++)(?: \S++)?\n(?:[^\n]*+\n){0,99}?# \1\n(?!\1 )": "LGL",
    _COMMENTS + r"(?:\S+ 0\n)*+\S+ \d+\n\S+ \{": "NetworkX's multiline adjacency list",
}
_LIKE_A_TABLE = ("TGF", "LGL", "adjacency list")  # An edge list can fit these patterns by chance.


def find_format(path: Path, options: Options) -> str | None:
    """The format that the options give or the file's start shows; ``None`` for a table of any layout."""
    if options.format not in (None, *_LAYOUTS):
        return options.format
    if binary := binary_format(path):
        return binary
    head = read_text(path, options.encoding, 1 << 16)
    found = next((name for pattern, name in _TEXT.items() if re.match(pattern, head, re.IGNORECASE)), None)
    if options.format is not None:  # JSON can give each node's neighbours too.
        return "json" if (found, options.format) == ("json", "adjlist") else None
    for pattern, name in _FOREIGN_TEXT.items() if found is None else ():
        if re.match(pattern, head, re.IGNORECASE):
            other = (
                ", or set graph.format=edgelist if it only looks so" if name.endswith(_LIKE_A_TABLE) else ""
            )
            raise NoltError(
                f"it is {name}. nolt does not read that: save the graph as CSV or GraphML{other}."
            )
    return found


def parse_file(path: Path, kind: str | None, options: Options) -> Parsed:
    """Read an unpacked table or document, of the ``kind`` that ``find_format`` gave."""
    if kind not in _DOCUMENTS:
        return _parse_table(path, options)
    title, read, item, item_bytes = _DOCUMENTS[kind]
    if kind in ("gml", "pajek", "json"):
        limits.check_bytes(path.stat().st_size, limits.DOCUMENT_BYTES)
    limits.check_memory(path, item, item_bytes, copies=2)
    encoding = options.encoding or find_encoding(path)
    text = read_text(path, encoding)
    parsed = read(text) if read else read_json(text, options)
    parsed.notes.insert(0, title if encoding == "utf_8" else f"{title}, {encoding.replace('_', '-')}")
    return parsed


def _parse_table(path: Path, options: Options) -> Parsed:
    asked = [
        name for name in (options.source, options.target) if isinstance(name, str) and not name.isdecimal()
    ]

    def is_header(cells: list[str]) -> bool:
        return all(find_name(cells, name) is not None for name in asked) if asked else bool(named_ends(cells))

    layout = options.format if options.format in _LAYOUTS else None
    if layout is None and options.source is None:
        layout = {".sif": "sif", ".adjlist": "adjlist"}.get(path.suffix.lower())
    if layout == "sif" and options.delimiter is None and not binary_format(path):  # SIF's own rule.
        options = replace(
            options, delimiter="tab" if "\t" in read_text(path, options.encoding, 1 << 18) else "space"
        )
    table = read_table(path, options, is_header, EDGE_FILE)
    if not len(table.first):
        raise NoltError("it is empty, or holds only comments. Check that it is the right file.")
    is_lone_header = len(table.top) == 1 and not table.names and named_ends(table.top.row(0), numbered=True)
    if not len(table.top) or (is_lone_header and options.header is None):
        raise NoltError("it has a header and no edges. If that line is an edge, set graph.header=false.")
    title, parsed = _read_layout(with_row_numbers(table, options), layout, options)
    header = (
        [f"header on line {table.header_line}"]
        if title == "edge list" and table.names and table.header_line
        else []
    )
    parsed.notes[:0] = [title, *table.notes, *header]
    return parsed


def _read_layout(table: Table, layout: str | None, options: Options) -> tuple[str, Parsed]:
    """What the rows stand for, and the graph. The tests are made in the order that the manual gives."""
    ends = stated_ends(table, options, numbered=False)
    is_open = layout is None and options.source is None
    if layout == "matrix" or (is_open and matrices.is_matrix(table)):
        return "adjacency matrix", matrices.read_matrix(table)
    if layout == "metis" or (is_open and neighbors.is_metis(table)):
        return "METIS", neighbors.read_metis(table)
    if layout == "edge_index" or (is_open and matrices.is_edge_index(table)):
        return "a row of sources and a row of targets", matrices.read_edge_index(table)
    if not stated_ends(table, options) and (parsed := _split_edge_names(table)):
        return "Cytoscape edge table", parsed
    is_export = options.in_folder and table.names[:2] == ["source", "target"]
    if layout in (None, "adjlist") and not is_export:
        columns = None if ends else neighbors.numbered_columns(table, is_declared=layout is not None)
        if columns := columns or neighbors.list_column(table, ends):
            return "adjacency list", neighbors.read_neighbor_columns(table, *columns)
        if layout is None and ends is None:
            layout = neighbors.list_layout(table)
    if layout in ("adjlist", "sif"):
        parsed = neighbors.read_lists(table, layout == "sif", has_header=bool(options.header))
        return "SIF" if layout == "sif" else "adjacency list", parsed
    return "edge list", read_edges(table, options)


def _split_edge_names(table: Table) -> Parsed | None:
    """The edges of a table that has their ends only in names like ``a (type) b``; else ``None``."""
    columns = [i for name in ("shared name", "name") if (i := find_name(table.names, name)) is not None]
    columns = [i for i in columns if all_match(table.top.column(i), _EDGE_NAME)]
    if not columns:
        return None
    numbering, dropped = Numbering(), Counter[str]()
    for rows in data_blocks(table, dropped):
        ends = pc.extract_regex(rows.column(columns[0]), _EDGE_NAME)
        if ends.null_count:
            odd = pc.index(ends.is_null(), True).as_py()
            raise NoltError(f"{rows.show(odd)} has no name like 'a (type) b'. Mend it, or export SIF.")
        numbering.add(ends.field("source"), ends.field("target"))
    return replace(numbering.finish(), dropped=dropped)
