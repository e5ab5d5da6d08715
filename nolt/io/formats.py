"""Which reader takes which graph file. The content decides, since names are often wrong or bare."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.io import documents, doubts, layouts, limits, matrices, neighbors
from nolt.io.column_names import choice_columns, find_name, named_ends
from nolt.io.edges import first_columns, paired_columns, read_edges, stated_ends
from nolt.io.json_graph import read_json
from nolt.io.options import Options
from nolt.io.parsed import Parsed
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
    head = read_text(path, options.encoding or documents.declared_encoding(path), 1 << 16)
    found = next((name for pattern, name in _TEXT.items() if re.match(pattern, head, re.IGNORECASE)), None)
    if options.format is not None:  # JSON can give each node's neighbours too.
        return "json" if (found, options.format) == ("json", "adjlist") else None
    for pattern, name in _FOREIGN_TEXT.items() if found is None else ():
        if re.match(pattern, head, re.IGNORECASE):
            other = ", or set graph.format=edgelist" if name.endswith(_LIKE_A_TABLE) else ""
            raise NoltError(f"it is {name}. nolt does not read that: save it as CSV or GraphML{other}.")
    return found


def parse_file(path: Path, kind: str | None, options: Options) -> Parsed:
    """Read an unpacked table or document, of the ``kind`` that ``find_format`` gave."""
    if kind not in _DOCUMENTS:
        return _parse_table(path, options)
    title, read, item, item_bytes = _DOCUMENTS[kind]
    if kind in ("gml", "pajek", "json"):
        limits.check_bytes(path.stat().st_size, limits.DOCUMENT_BYTES)
    limits.check_memory(path, item, item_bytes, copies=2)
    encoding = options.encoding or documents.declared_encoding(path) or find_encoding(path)
    text = read_text(path, encoding)
    parsed = read(text) if read else read_json(text, options)
    parsed.notes.insert(0, title if encoding == "utf_8" else f"{title}, {encoding.replace('_', '-')}")
    return parsed


def _parse_table(path: Path, options: Options) -> Parsed:
    by_position = str(options.source).isdecimal()
    asked = [] if options.source is None or by_position else [str(options.source), str(options.target)]

    def is_header(cells: list[str]) -> bool:
        if asked:
            return all(find_name(cells, name) is not None for name in asked)
        return bool(named_ends(cells) or choice_columns(cells))

    layout = options.format if options.format in _LAYOUTS else None
    if layout is None and options.source is None:
        layout = {".sif": "sif", ".adjlist": "adjlist"}.get(path.suffix.lower())
    if layout == "sif" and options.delimiter is None and not binary_format(path):  # SIF's own rule.
        has_tabs = "\t" in read_text(path, options.encoding, 1 << 18)
        options = replace(options, delimiter="tab" if has_tabs else "space")
    table = read_table(path, options, is_header, EDGE_FILE)
    if not len(table.first):
        raise NoltError("it is empty, or holds only comments. Check that it is the right file.")
    is_lone_header = len(table.top) == 1 and not table.names and named_ends(table.top.row(0), numbered=True)
    if not len(table.top) or (is_lone_header and options.header is None):
        raise NoltError("it has a header and no edges. If that line is an edge, set graph.header=false.")
    title, parsed = _read_layout(table, layout, options)
    parsed.notes[:0] = [title, *table.notes]
    return parsed


def _read_layout(table: Table, layout: str | None, options: Options) -> tuple[str, Parsed]:
    """What the rows stand for, and the graph."""
    stated, is_declared = stated_ends(table, options), layout is not None
    layout = layout or ("edgelist" if stated else layouts.find_layout(table))
    if layout == "matrix":
        return "adjacency matrix", matrices.read_matrix(table)
    if layout == "metis":
        return "METIS", neighbors.read_metis(table)
    if layout == "edge_index":
        return "a row of sources and a row of targets", matrices.read_edge_index(table)
    if layout != "edgelist":
        table = table if options.header else neighbors.with_every_node(table)
        if options.header is None and not table.names:
            doubts.check_first_list(table)
        is_sif = layout == "sif"
        return "SIF" if is_sif else "adjacency list", neighbors.read_lists(table, is_sif, stated, is_declared)
    numbered = paired_columns(table, numbered=True)
    ends = stated or numbered or first_columns(table)
    if not is_declared:
        if not options.in_folder and layouts.holds_lists(table, ends):
            return "adjacency list", neighbors.read_lists(table, False, ends, is_declared)
        if not str(options.source).isdecimal():
            doubts.check_short_header(table)
        if not stated:
            doubts.check_ends(table, ends, are_numbered=bool(numbered))
    return "edge list", read_edges(table, ends, options)
