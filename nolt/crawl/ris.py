"""A crawl's works as RIS, which reference managers and screening tools import."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.contents import Contents
from nolt.runs.writing import replacing

#: The attributes that may hold a node's title, and its longer text; the first that it has is used.
TITLES, ABSTRACTS = ("title", "name", "handle"), ("abstract", "description", "summary", "bio", "text")
# Line breaks, terminal controls, and marks that turn the direction of writing.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def one_line(value: object) -> str:
    """Text from a service, made unable to start a new field or to command a terminal.

    >>> one_line("a\\x1b[2J\\n  b")
    'a [2J b'
    """
    return " ".join(_CONTROLS.sub(" ", str(value)).split())


def first_of(attributes: Attributes, names: tuple[str, ...]) -> str:
    return next((text for name in names if (text := one_line(attributes.get(name, "")))), "")


def write_ris(crawl: Contents, path: Path) -> None:
    """The targets in the order of discovery or, without a rule or verdicts, the likeliest nodes first."""
    import rispy

    if crawl.info["rule"] is not None:
        nodes = np.flatnonzero(crawl.labels == 1).tolist()
    else:
        nodes = [
            node for node in np.argsort(-crawl.chances, kind="stable").tolist() if crawl.attributes[node]
        ]
    text = rispy.dumps([_record(crawl.ids[node], crawl.attributes[node]) for node in nodes])
    with replacing(path) as scratch:  # rispy numbers the records, in lines that are no part of the format.
        scratch.write_bytes(re.sub(r"(?m)^\d+\.\n", "", text).encode())


def _record(node: NodeId, attributes: Attributes) -> dict[str, Any]:
    doi = re.search(r"10\.\d{4,9}/\S+", first_of(attributes, ("doi",)))
    fields = {
        "type_of_reference": "JOUR" if doi else "GEN",
        "id": one_line(node),
        "title": first_of(attributes, TITLES) or one_line(node),
        "year": first_of(attributes, ("year",)),
        "doi": doi and doi[0],
        "abstract": first_of(attributes, ABSTRACTS),
    }
    return {name: value for name, value in fields.items() if value}
