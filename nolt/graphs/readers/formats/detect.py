"""A file's format, told by its content, since names are often wrong or bare."""

import re
import zipfile
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.io.unpack import zipped_format

_BINARY = {rb"PAR1\x15": "parquet", rb"\x93NUMPY": "numpy", rb"\x80\x02\x8a\x0al\xfc": "pyg"}
_FOREIGN_BINARY = {
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code when loaded",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    rb"%PDF-": "a PDF",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB save",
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


def detect_format(text: Text) -> str | None:
    """The name of the format; ``None`` for delimited text."""
    if found := binary_format(text.path):
        return found
    head = next(text.pieces(1 << 16), "")
    found = _first(_TEXT, head)
    if not found and (foreign := _first(_FOREIGN_TEXT, head)):
        unsure = ", or set graph.format=edgelist if it only looks so" * foreign.endswith(_LIKE_A_TABLE)
        raise NoltError(
            f"it is {foreign}. nolt does not read that: save the graph as CSV or GraphML{unsure}."
        )
    return found


def binary_format(path: Path) -> str | None:
    """The name of the format, if the file's first bytes show one that is not text."""
    with path.open("rb") as file:
        magic = file.read(16)
    if magic.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            return zipped_format(archive.namelist())
    found = _first(_BINARY, magic)
    if not found and (foreign := _first(_FOREIGN_BINARY, magic)):
        raise NoltError(f"it is {foreign}. nolt does not read that: save it as CSV.")
    return found


def _first(patterns: dict, head: str | bytes) -> str | None:
    flags = re.IGNORECASE if isinstance(head, str) else 0
    return next((name for pattern, name in patterns.items() if re.match(pattern, head, flags)), None)
