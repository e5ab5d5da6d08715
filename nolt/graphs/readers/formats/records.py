"""Formats that declare nodes, with attributes, apart from the edges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.attributes import as_texts
from nolt.graphs.edge_values import from_text
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.options import Options
from nolt.graphs.readers.parsed import Parsed
from nolt.graphs.readers.tables.column_names import find_name


def from_records(
    nodes: dict[str, dict[str, str]],
    sources: Sequence[str],
    targets: Sequence[str],
    options: Options,
    name_keys: Sequence[str] = (),
    edges: Sequence[Mapping[str, Any]] = (),
) -> Parsed:
    """A graph from each node's attributes, by its key in the file, and from the edges between those keys.

    Args:
        name_keys: attributes that serve as ids in place of the keys, if each node has a different value.
        edges: each edge's attributes, if ``options`` asks for any.
    """
    ids, notes = {key: key for key in nodes}, []
    declared = all(key in nodes for ends in (sources, targets) for key in ends)
    for name_key in name_keys if declared else ():
        names = [attributes.get(name_key, "") for attributes in nodes.values()]
        if all(names) and len(set(names)) == len(names):
            ids, notes = dict(zip(nodes, names, strict=True)), [f"ids from the attribute {name_key}"]
            sources, targets = [ids[key] for key in sources], [ids[key] for key in targets]
            break
    numbering = Numbering()
    numbering.add(strings(sources), strings(targets))
    numbering.add_nodes(strings(list(ids.values())))
    parsed = numbering.finish()
    parsed.notes[:0] = notes
    parsed.edge_values = from_text(zip(sources, targets, edges, strict=False), options.edge_fields)
    if nodes and len(parsed.ids) > len(nodes):
        parsed.notes.append(f"{len(parsed.ids) - len(nodes):,} nodes named only by edges")
    by_id = {ids[key]: attributes for key, attributes in nodes.items()}
    known = sorted({name for attributes in nodes.values() for name in attributes})

    def values(key: str, name: str | int) -> list[str]:
        position = find_name(known, str(name))
        if position is None:
            raise NoltError(
                f"no node has the attribute {name!r}. "
                f"Set graph.{key} to one of: {', '.join(known) or '(there are none)'}."
            )
        return [by_id.get(str(node), {}).get(known[position], "") for node in parsed.ids.tolist()]

    if options.label_column is not None:
        parsed.labels = np.array(values("label_column", options.label_column))
    parsed.texts = as_texts([values("text_column", name) for name in options.text_columns])
    return parsed
