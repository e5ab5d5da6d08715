"""A stored crawl in the forms that other tools read."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.crawl.contents import Contents
from nolt.crawl.ris import TITLES, first_of
from nolt.runs.writing import replacing, write_table

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data

# Names that the exports, or NetworkX's GEXF writer, give a meaning of their own.
_RESERVED = {"id", "status", "detail", "found", "label", "pid", "start", "end", "parents", "slices", "spells"}
_RESERVED |= {"viz", "networkx_key", "key", ""}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def node_columns(crawl: Contents) -> dict[str, list[Any]]:
    """A value per node under each name, ``None`` where unknown. A name that is taken gets a ``_``."""
    columns = {name: getattr(crawl, name).tolist() for name in ("status", "detail", "found")}
    if crawl.info["reward"] == "target":
        columns["target"] = [None if label < 0 else label for label in crawl.labels.tolist()]
        columns["chance"] = [None if chance != chance else chance for chance in crawl.chances.tolist()]
        columns["led_by"] = [None if node < 0 else crawl.ids[node] for node in crawl.led_by.tolist()]
    for key in dict.fromkeys(key for told in crawl.attributes for key in told):
        name = key
        while name in _RESERVED or name in columns:
            name += "_"
        columns[name] = [told.get(key) for told in crawl.attributes]
    return columns


def write_csv(crawl: Contents, folder: Path) -> None:
    columns = node_columns(crawl)
    write_table(folder / "nodes.csv", ["id", *columns], zip(crawl.ids, *columns.values(), strict=True))
    write_table(folder / "edges.csv", ["source", "target"], zip(*crawl.ids[crawl.edges.T], strict=True))
    write_table(folder / "lists.csv", ["id", "side", "read", "length", "status"], crawl.lists)


def _build(crawl: Contents, ids: list[Any], columns: dict[str, list[Any]]) -> "nx.Graph":
    import networkx as nx

    graph = nx.DiGraph() if crawl.directed else nx.Graph()
    for i, node in enumerate(ids):
        told = {name: values[i] for name, values in columns.items() if values[i] not in (None, "")}
        graph.add_nodes_from([(node, told)])
    graph.add_edges_from((ids[a], ids[b]) for a, b in crawl.edges.tolist())
    return graph


def to_networkx(crawl: Contents) -> "nx.Graph":
    return _build(crawl, crawl.ids.tolist(), node_columns(crawl))


def _xml_text(value: Any) -> str:
    """XML cannot hold most control characters in any form, so they are spelled out."""
    return _NOT_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", str(value))


def _one_type(values: list[Any]) -> list[Any]:
    """Both XML formats declare one type for an attribute."""
    kinds = {type(value) for value in values if value is not None}
    if kinds in ({int}, {bool}):
        return values
    convert = float if kinds <= {int, float} else _xml_text
    return [None if value is None else convert(value) for value in values]


def write_xml(crawl: Contents, path: Path, form: str) -> None:
    import networkx as nx

    ids = [_xml_text(node) for node in crawl.ids]
    if len(set(ids)) < len(ids):
        raise NoltError(f"Two ids, such as 7 and '7', would be the same in {form}. Use to_networkx().")
    columns = {_xml_text(name): _one_type(values) for name, values in node_columns(crawl).items()}
    if form == "gexf":  # Gephi shows a node's label.
        columns["label"] = [_xml_text(first_of(told, TITLES)) for told in crawl.attributes]
    buffer = io.BytesIO()
    (nx.write_graphml_xml if form == "graphml" else nx.write_gexf)(_build(crawl, ids, columns), buffer)
    with replacing(path) as scratch:  # A bare carriage return would be read back as a line feed.
        scratch.write_bytes(buffer.getvalue().replace(b"\r", b"&#13;"))


def to_pyg(crawl: Contents) -> "Data":
    import torch
    from torch_geometric.data import Data

    columns = {name: values for name, values in node_columns(crawl).items() if name != "found"}
    outcome = (
        ("target", "chance", "led_by") if crawl.info["reward"] == "target" else ()
    )  # no inputs for a model
    texts = {name for name, values in columns.items() if any(isinstance(value, str) for value in values)}
    names = [name for name in columns if name not in (*texts, *outcome)]
    x = np.array([columns[name] for name in names], np.float32).reshape(len(names), len(crawl.ids))
    edges = torch.from_numpy(crawl.edges).T
    return Data(
        x=torch.from_numpy(x.T.copy()),
        x_names=names,
        edge_index=edges.contiguous() if crawl.directed else torch.cat([edges, edges.flip(0)], dim=1),
        num_nodes=len(crawl.ids),
        node_id=crawl.ids.tolist(),
        status=crawl.status.tolist(),
        probed=torch.from_numpy(crawl.status == "probed"),
        found=torch.from_numpy(crawl.found),
        text={name: values for name, values in columns.items() if name not in (*names, *outcome, "status")},
        y=torch.from_numpy(crawl.labels).long() if outcome else None,
    )
