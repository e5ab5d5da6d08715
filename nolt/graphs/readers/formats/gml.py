"""GML.

NetworkX refuses repeated edges and letters outside ASCII, and igraph ids that are text or over 15 digits.
Real files have all four, and the grammar is small.
"""

import html
import re
from dataclasses import replace

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.records import from_records
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed

_TOKEN = re.compile(r'#[^\n]*|"(?:[^"\\]|\\"(?![ \t]*(?:\n|\]))|\\)*+"|[\[\]]|[^\s\[\]]+')
# Gephi puts no quotes round an id, even one with spaces.
_BARE_ID = re.compile(r'(?m)^([ \t]*(?:id|source|target) )([^\n"\[\]]+)$')
_ENTITY = re.compile(r"&#?\w+;")


def read_gml(text: Text, options: Options) -> Parsed:
    content = text.read(b"[", 200)
    if re.search(r'Creator "?Gephi', content[:1000]):
        content = _BARE_ID.sub(r'\1"\2"', content)
    nodes: dict[str, dict[str, str]] = {}
    sources, targets, edges = [], [], []
    path: list[str] = []
    record: dict[str, str] = {}
    key, graphs, directed = None, 0, False

    def fault(at: int, problem: str) -> NoltError:
        line = content.count("\n", 0, at) + 1
        return NoltError(f"line {line:,} is not valid GML: {problem}. Mend it, or export the graph again.")

    start = re.search(r"(?im)^[ \t]*graph\s*\[", content)  # What stands above it is often free text.
    for match in _TOKEN.finditer(content, start.start() if start else 0):
        token = match[0]
        if token[0] == "#":
            continue
        if token == "]":
            if not path or key is not None:
                raise fault(match.start(), "a bracket closes too early")
            if path == ["graph", "node"]:
                if "id" not in record or record["id"] in nodes:
                    raise fault(match.start(), "a node lacks an id of its own")
                nodes[record["id"]] = record
            elif path == ["graph", "edge"]:
                if "source" not in record or "target" not in record:
                    raise fault(match.start(), "an edge lacks its source or target")
                sources.append(record["source"])
                targets.append(record["target"])
                edges += [record] * bool(options.edge_fields)
            path.pop()
        elif key is None:
            if token[0] in '["':
                raise fault(match.start(), "a value has no key")
            key = token
        elif token == "[":
            path.append(key.lower())
            graphs += path == ["graph"]
            key, record = None, {} if len(path) == 2 else record
        else:
            directed |= path == ["graph"] and key.lower() == "directed" and token != "0"
            if len(path) == 2:
                value = token[1:-1].replace('\\"', '"') if token[0] == '"' else token
                name = key.lower() if key.lower() in ("id", "source", "target", "label") else key
                record.setdefault(name, _ENTITY.sub(lambda entity: html.unescape(entity[0]), value))
            key = None
    if path:
        raise fault(len(content.rstrip()), "the file ends before its brackets close")
    if graphs != 1:
        raise NoltError(f"it holds {graphs} GML graphs. Save exactly one, or check graph.format.")
    return replace(
        from_records(nodes, sources, targets, options, ("label", "name"), edges), both_ways=not directed
    )
