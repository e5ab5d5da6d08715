"""Which reader takes which file."""

from pathlib import Path

from nolt.graphs.readers.formats.array_files import read_numpy, read_pyg
from nolt.graphs.readers.formats.detect import detect_format
from nolt.graphs.readers.formats.gml import read_gml
from nolt.graphs.readers.formats.json_graph import read_json
from nolt.graphs.readers.formats.matrix_market import read_mtx
from nolt.graphs.readers.formats.pajek import read_pajek
from nolt.graphs.readers.formats.xml_graph import read_xml_graph
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.layout import LAYOUTS, read_table
from nolt.graphs.readers.tables.opening import CONTAINERS, container_of, open_table

_DOCUMENTS = {
    "mtx": ("Matrix Market", read_mtx),
    "pajek": ("Pajek", read_pajek),
    "gml": ("GML", read_gml),
    "graphml": ("GraphML", read_xml_graph),
    "gexf": ("GEXF", read_xml_graph),
    "json": ("JSON", read_json),
}
_ARRAY_FILES = {"numpy": ("NumPy or SciPy save", read_numpy), "pyg": ("PyG save", read_pyg)}

FORMATS = (*LAYOUTS, *_DOCUMENTS, *CONTAINERS, *_ARRAY_FILES)
ALIASES = dict.fromkeys(["csv", "tsv", "txt", "snap", "konect"], "edgelist") | {
    "net": "pajek",
    "npz": "numpy",
    "npy": "numpy",
    "scipy": "numpy",
    "pt": "pyg",
}
EDGE_FILE = r"edge|link|^out\."  # The name to prefer among an archive's files or a workbook's sheets.
LABEL_FILE = r"label|node|vert|target|class"


def parse_file(path: Path, options: Options) -> Parsed:
    """Read a plain file in the format that the options give, or else that its content shows."""
    text = Text(path, options.encoding)
    kind = options.format
    if kind is None:
        kind = detect_format(text)
    elif kind in LAYOUTS:
        # JSON can give each node's neighbours too.
        kind = container_of(text, (*CONTAINERS, "json") if kind == "adjlist" else CONTAINERS)
    if kind in _DOCUMENTS:
        title, read_document = _DOCUMENTS[kind]
        parsed = read_document(text, options)
        parsed.notes = [title, *text.notes, *parsed.notes]
    elif kind in _ARRAY_FILES:
        title, read_arrays = _ARRAY_FILES[kind]
        parsed = read_arrays(path, options)
        parsed.notes = [title]
    else:
        parsed = read_table(open_table(text, options, EDGE_FILE, kind), options)
    return parsed
