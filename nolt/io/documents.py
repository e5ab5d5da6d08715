"""GML, GraphML, GEXF, Pajek and Matrix Market, each parsed by a library."""

import codecs
import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from nolt.core.errors import NoltError
from nolt.io import limits
from nolt.io.parsed import Parsed, from_records

_BOTH_WAYS = -12345  # igraph keeps no mix of arcs and edges, so edges become arcs of this weight.
_FLAGS = re.IGNORECASE | re.MULTILINE


def read_gml(text: str) -> Parsed:
    import networkx

    # NetworkX wants ASCII, no free text above the graph, quotes round words, and notice of repeated edges.
    is_gephi = re.search(r'Creator "?Gephi', text[:1000])
    bare = r'(?!directed )\w+ +)([^\s"\[\]][^\n"\[\]]*' if is_gephi else r"\w+ +)([^\W\d]\w*"
    text = re.sub(rf"(?m)^([ \t]*{bare})$", r'\1"\2"', re.sub(r'\\"(?![ \t]*[\n\]])', "&quot;", text))
    if start := re.search(r"^[ \t]*graph\s*\[", text, _FLAGS):
        text = "\n" * text.count("\n", 0, start.end()) + "graph [ multigraph 1 " + text[start.end() :]
    try:
        graph = networkx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    except MemoryError:
        raise
    except Exception as error:  # On a damaged file, NetworkX raises more than its own errors.
        raise NoltError(f"it is not valid GML ({str(error)[:200]}). Mend it, or export it again.") from None
    nodes = {
        str(key): {name: str(value) for name, value in data.items()} for key, data in graph.nodes.items()
    }
    edges = [(str(source), str(target), values) for source, target, values in graph.edges(data=True)]
    parsed = from_records(nodes, edges, ("label", "name"))
    parsed.both_ways = not graph.is_directed()
    return parsed


def declared_encoding(path: Path) -> str | None:
    """The encoding in an XML file's first line. A UTF there is often stale, and is passed over."""
    with path.open("rb") as file, contextlib.suppress(LookupError):
        if found := re.match(rb"""(?i)<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", file.read(200)):
            return codecs.lookup(found[1].decode()).name
    return None


def read_xml(text: str) -> Parsed:
    """GraphML or GEXF. NetworkX's readers would refuse mixed directions and drop nested graphs."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise NoltError(
            "it declares XML entities, and the limit is none. Export it without a DOCTYPE."
        ) from None
    except ParseError as error:
        raise NoltError(f"it is not valid XML ({error}). Mend it, or export the graph again.") from None
    graphs = root.findall("{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise NoltError("it holds no graph, several graphs or hyperedges. Save one plain graph.")
    graph, (node_titles, node_defaults), (edge_titles, _) = (
        graphs[0],
        _declared(root, "node"),
        _declared(root, "edge"),
    )
    try:
        nodes = {
            e.attrib["id"]: node_defaults | _values(e, node_titles) for e in graph.iterfind(".//{*}node")
        }
        links = graph.findall(".//{*}edge")
        edges = [(e.attrib["source"], e.attrib["target"], _values(e, edge_titles)) for e in links]
    except KeyError as missing:
        raise NoltError(f"a node or edge lacks its {missing}. Mend it, or export the graph again.") from None
    # igraph numbers its nodes n0, n1, ... and keeps their names in an attribute.
    are_numbered = all(key == f"n{number}" for number, key in enumerate(nodes))
    parsed = from_records(nodes, edges, ["name"] if are_numbered else [])
    usual = graph.get("edgedefault") or graph.get("defaultedgetype")
    kinds = [link.get("directed") or link.get("type") or usual for link in links]
    parsed.both_ways = np.array([kind in ("undirected", "mutual", "false") for kind in kinds], dtype=bool)
    return parsed


def _declared(root: Element, owner: str) -> tuple[dict[str, str], dict[str, str]]:
    """The name of each attribute of nodes or of edges, by its key, and the default values by name."""
    keys = [key for key in root.iterfind("{*}key") if key.get("for", "all") in (owner, "all")]
    keys += root.findall(f".//{{*}}attributes[@class='{owner}']/{{*}}attribute")
    titles = {
        key.get("id", ""): key.get("attr.name") or key.get("title") or key.get("id", "") for key in keys
    }
    defaults = {titles[key.get("id", "")]: key.findtext("{*}default", "").strip() for key in keys}
    return titles, {name: value for name, value in defaults.items() if value}


def _values(element: Element, titles: Mapping[str, str]) -> dict[str, str]:
    values: dict[str, str] = {
        name: element.attrib[name] for name in ("label", "weight") if name in element.attrib
    }
    for data in element.iterfind("{*}data"):
        values[titles.get(key := data.get("key", ""), key)] = "".join(data.itertext()).strip()
    for data in element.iterfind("{*}attvalues/{*}attvalue"):
        values[titles.get(key := data.get("for") or data.attrib["id"], key)] = data.attrib["value"]
    return values


def read_pajek(text: str) -> Parsed:
    """Through igraph, since NetworkX reads neither lists of edges nor nodes without a line of their own."""
    import igraph

    text = re.sub(r"^[ \t]*([#%].*|\*network.*)?$|^[ \t]+", "", text, flags=_FLAGS)
    # A project file goes on with partitions and vectors.
    text = re.split(r"^\*(?:partition|vector|permutation|cluster|hierarchy)", text, flags=_FLAGS)[0]
    sizes = re.findall(r"^\*vertices\s+([0-9]{1,18})", text, flags=_FLAGS)
    if len(sizes) != 1:
        raise NoltError(f"it has {len(sizes)} *Vertices lines. Save exactly one Pajek network.")
    limits.check_declared_nodes(int(sizes[0]), len(text))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "graph.net")
        path.write_bytes("".join(map(_bare_section, re.split(r"(?m)^(?=\*)", text + "\n"))).encode())
        try:
            graph = igraph.Graph.Read_Pajek(str(path))
        except igraph.InternalError as error:
            reason = re.sub(r"^Error at \S+ | -- .*", "", str(error)).rstrip(".")
            raise NoltError(f"it is not valid Pajek ({reason}). Mend it, or export it again.") from None
    key = next((key for key in ("name", "id") if key in graph.vs.attributes()), None)
    names = graph.vs[key] if key else [""] * graph.vcount()
    nodes = {str(number): {"label": name} for number, name in enumerate(names, 1)}
    parsed = from_records(nodes, [(str(a + 1), str(b + 1), {}) for a, b in graph.get_edgelist()], ["label"])
    parsed.both_ways = not re.search(r"^\*(arcs|matrix)", text, flags=_FLAGS)
    if not parsed.both_ways and "weight" in graph.es.attributes():
        parsed.both_ways = np.array(graph.es["weight"]) == _BOTH_WAYS
    return parsed


def _bare_section(section: str) -> str:
    """Without what follows a vertex's name or an edge's ends, much of which igraph refuses."""
    title, _, body = section.partition("\n")
    if kind := re.match(r"(?i)\*(vertices|edges|arcs)\b", title):
        mark = f" {_BOTH_WAYS}" if kind[1].lower() == "edges" else ""
        body = re.sub(r'(?m)^(?:\d+:[ \t]*)?(\S+[ \t]+(?:"[^"\n]*"|\S+)).*', rf"\1{mark}", body)
    title = re.sub(r"\s*:\d.*", "", title)  # The number and name of a relation.
    return re.sub(r"(?i)^\*edges", "*Arcs", title) + "\n" + body if section else ""


def read_matrix_market(text: str) -> Parsed:
    """Nodes are numbered from 1, as in the file. A matrix that is not square has two kinds of node."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    banner, _, rest = (text.encode().lstrip() + b"\n").partition(b"\n")
    banner = re.sub(rb"^%*\s*matrixmarket", b"%%MatrixMarket", banner.lower())
    # SciPy allows comments only at the top, and blank lines only below them.
    content = banner + re.sub(rb"\n[ \t]*(?:[%#][^\n]*)?(?=\n)", b"", b"\n" + rest)
    del rest
    try:
        height, width, entries, _, _, symmetry = mminfo(io.BytesIO(content))
        limits.check_declared_nodes(max(height, width), len(content))
        if entries > 2 * len(content):
            raise NoltError(f"it declares {entries:,} entries and holds far fewer. Get a whole copy.")
        matrix = coo_array(mmread(io.BytesIO(content)))
    except NoltError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise NoltError(
            f"it is not valid Matrix Market ({str(error).rstrip('.')}, not counting comments). "
            "Mend it, or set graph.format=edgelist."
        ) from None
    keep = matrix.data != 0
    zeros, is_symmetric = int((~keep).sum()), symmetry != "general"
    if is_symmetric:  # SciPy has mirrored the entries.
        keep &= matrix.row >= matrix.col
    parsed = Parsed(matrix.row[keep], matrix.col[keep], np.arange(1, height + 1), both_ways=is_symmetric)
    if height != width:
        kinds = (("row", height), ("column", width))
        parsed.ids = np.array([f"{kind}:{number + 1}" for kind, size in kinds for number in range(size)])
        parsed.target = parsed.target + height
        parsed.notes.append("two kinds of node")
    parsed.dropped["stored zero"] = zeros
    return parsed
