"""Formats that declare nodes, with attributes, apart from the edges."""

from collections.abc import Sequence

import numpy as np

from nolt.core.errors import NoltError
from nolt.graphs.readers.names import find_name
from nolt.graphs.readers.numbering import Numbering, strings
from nolt.graphs.readers.parsed import Parsed


def from_records(
    nodes: dict[str, dict[str, str]],
    sources: Sequence[str],
    targets: Sequence[str],
    label: str | int | None,
    name_keys: Sequence[str] = (),
) -> Parsed:
    """A graph from each node's attributes, by its key in the file, and from the edges between those keys.

    Args:
        label: the attribute that becomes the labels.
        name_keys: attributes that serve as ids in place of the keys, if each node has a different value.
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
    if nodes and len(parsed.ids) > len(nodes):
        parsed.notes.append(f"{len(parsed.ids) - len(nodes):,} nodes named only by edges")
    if label is not None:
        known = sorted({name for attributes in nodes.values() for name in attributes})
        position = find_name(known, str(label))
        if position is None:
            raise NoltError(
                f"no node has the attribute {label!r}. "
                f"Set graph.label_column to one of: {', '.join(known) or '(there are none)'}."
            )
        label_of = {ids[key]: attributes.get(known[position], "") for key, attributes in nodes.items()}
        parsed.labels = np.array([label_of.get(str(node), "") for node in parsed.ids.tolist()])
    return parsed
