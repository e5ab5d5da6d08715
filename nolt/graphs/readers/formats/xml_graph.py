"""GraphML and GEXF, streamed through defusedxml. Nested graphs are flattened."""

import re

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from nolt.core.errors import NoltError
from nolt.graphs.readers.formats.records import from_records
from nolt.graphs.readers.io.text import Text
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed

_DEEPEST = 1000
_UNDIRECTED = ("undirected", "mutual", "false")


def read_xml_graph(text: Text, options: Options) -> Parsed:
    found = _Collector(bool(options.edge_fields))
    parser = DefusedXMLParser(target=found)
    try:
        for number, piece in enumerate(text.pieces()):
            parser.feed(piece if number else piece.lstrip())
        parser.close()
    except DefusedXmlException:
        raise NoltError(
            "it declares XML entities, and the limit is none. Export it without a DOCTYPE."
        ) from None
    except ParseError as error:
        raise NoltError(f"it is not valid XML ({error}). Mend it, or export the graph again.") from None
    for attributes in found.nodes.values():
        attributes.update(found.defaults | attributes)
    # igraph numbers its nodes n0, n1, ... and keeps their names in an attribute.
    numbered = all(re.fullmatch(f"n{number}", key) for number, key in enumerate(found.nodes))
    parsed = from_records(
        found.nodes, found.sources, found.targets, options, ["name"] * numbered, found.edges
    )
    parsed.both_ways = np.array(found.both_ways, dtype=bool)
    return parsed


class _Collector:
    """The parser's target. It keeps nodes and edges and builds no tree."""

    def __init__(self, keeps_edges: bool) -> None:
        self.keeps_edges = keeps_edges
        self.edges: list[dict[str, str]] = []
        self._edge_titles: dict[str, str] = {}
        self.nodes: dict[str, dict[str, str]] = {}
        self.defaults: dict[str, str] = {}
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.both_ways: list[bool] = []
        self._undirected = False
        self._titles: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str]]] = [("", {})]
        self._text: list[str] = []
        self._graphs = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, (parent, above) = tag.rpartition("}")[2], self._open[-1]
        self._open.append((tag, attributes))
        self._text = []
        self._graphs += tag == "graph" and len(self._open) == 3
        if self._graphs > 1 or tag == "hyperedge" or len(self._open) > _DEEPEST:
            raise NoltError("it holds several graphs, hyperedges or endless nesting. Save one plain graph.")
        try:
            if tag == "node" and parent in ("graph", "nodes"):
                node = self.nodes.setdefault(attributes["id"], {})
                node.update({"label": attributes["label"]} if "label" in attributes else {})
            elif tag == "edge" and parent in ("graph", "edges"):
                self.sources.append(attributes["source"])
                self.targets.append(attributes["target"])
                self.edges += [dict(attributes)] * self.keeps_edges
                own = attributes.get("directed") or attributes.get("type")
                self.both_ways.append(own in _UNDIRECTED if own else self._undirected)
            elif tag == "graph" and len(self._open) == 3:
                self._undirected = (
                    attributes.get("edgedefault") or attributes.get("defaultedgetype")
                ) in _UNDIRECTED
            elif tag == "key" and attributes.get("for", "all") in ("node", "all"):
                self._titles[attributes["id"]] = attributes.get("attr.name", attributes["id"])
            elif tag == "attribute" and above.get("class") == "node":
                self._titles[attributes["id"]] = attributes.get("title", attributes["id"])
            elif tag in ("key", "attribute") and "id" in attributes:
                self._edge_titles[attributes["id"]] = attributes.get("attr.name") or attributes.get(
                    "title", ""
                )
            elif tag == "attvalue" and parent == "attvalues":
                self._set(self._open[-3], attributes.get("for") or attributes["id"], attributes["value"])
        except KeyError as missing:
            raise NoltError(
                f"a <{tag}> after {len(self.nodes):,} nodes and {len(self.targets):,} edges "
                f"lacks its {missing}. Mend it, or export the graph again."
            ) from None

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data":
            self._set(self._open[-1], attributes.get("key", ""), "".join(self._text).strip())
        elif tag == "default":
            owner = self._open[-1][1]
            for_nodes = owner.get("for") != "edge" and self._open[-2:][0][1].get("class") != "edge"
            if for_nodes and owner.get("id") in self._titles:
                self.defaults[self._titles[owner["id"]]] = "".join(self._text).strip()

    def close(self) -> None:
        """The parser asks for this."""

    def _set(self, owner: tuple[str, dict[str, str]], key: str, value: str) -> None:
        if owner[0] == "node" and owner[1].get("id") in self.nodes:
            self.nodes[owner[1]["id"]][self._titles.get(key, key)] = value
        elif owner[0] == "edge" and self.edges:
            self.edges[-1][self._edge_titles.get(key) or self._titles.get(key, key)] = value
