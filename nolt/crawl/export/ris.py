"""A crawl's works as RIS, which reference managers and screening tools import."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nolt.core.pages import Attributes, Record
from nolt.crawl.export.columns import NodeColumns
from nolt.crawl.rows import ANY_ID, NodeRow
from nolt.runs.writing import replacing

#: The attributes that may hold a node's title, and its longer text; the first that it has is used.
TITLES, ABSTRACTS = ("title", "name", "handle"), ("abstract", "description", "summary", "bio", "text")
_TYPES = {"book": "BOOK", "book-chapter": "CHAP", "dissertation": "THES", "report": "RPRT", "dataset": "DATA"}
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


def write_ris(columns: NodeColumns, path: Path) -> None:
    """The targets in the order of discovery or, without a rule or verdicts, the likeliest nodes first."""
    crawl = columns.crawl
    nodes: Iterable[NodeRow] = (node for node in crawl.node_rows() if node.label == 1)
    if crawl.info["rule"] is None:
        nodes = crawl.node_rows(likeliest_first=True)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.writelines(record(node, crawl.info) for node in nodes if node.attributes or node.label == 1)


def record(node: NodeRow | Record, info: dict[str, Any], notes: Iterable[str] = ()) -> str:
    """Zotero drops ``ID``, so the node's id also stands in its address and as its accession number."""

    def value(*names: str) -> str:
        return first_of(node.attributes, names)

    doi = re.search(r"10\.\d{4,9}/\S+", value("doi"))
    page = info["link"]
    if info["source"].get("name") in ("openalex", "records"):
        page = f"https://openalex.org/{ANY_ID}" if re.fullmatch(r"[WA]\d+", str(node.id)) else ""
    fields = [
        ("TY", _TYPES.get(value("type"), "JOUR" if doi or value("journal") else "GEN")),
        ("ID", node.id),
        ("TI", value(*TITLES) or node.id),
        *(("AU", name) for name in value("authors").split(";")),
        ("PY", value("year")),
        ("T2", value("journal")),
        ("DO", doi[0] if doi else ""),
        ("UR", page.replace(ANY_ID, quote(str(node.id), safe=":"))),
        ("UR", value("pmid") and f"https://pubmed.ncbi.nlm.nih.gov/{value('pmid')}/"),
        ("UR", value("url")),
        ("AN", node.id),
        ("LA", value("language")),
        ("AB", value(*ABSTRACTS)),
        *(("N1", note) for note in ["Retracted"] * (node.attributes.get("retracted") is True) + [*notes]),
    ]
    return "".join(f"{tag}  - {text}\n" for tag, own in fields if (text := one_line(own))) + "ER  - \n\n"
