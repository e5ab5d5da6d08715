"""A crawl's works as RIS, which reference managers and screening tools import."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.store.reader import ANY_ID, CrawlRows, NodeRow
from nolt.io.bibliography.fields import REASON, key_of, ris_tag
from nolt.runs.writing import replacing

#: The attributes that may hold a node's title, and its longer text; the first that it has is used.
TITLES, ABSTRACTS = ("title", "name", "handle"), ("abstract", "description", "summary", "bio", "text")
DOI_ADDRESS, OPENALEX_ADDRESS = "https://doi.org/", "https://openalex.org/"
_CODES = re.compile(
    "ABST|ADVS|AGGR|ANCIENT|ART|BILL|BLOG|BOOK|CASE|CHAP|CHART|CLSWK|COMP|CONF|CPAPER|CTLG|DATA|DBASE|DICT"
    "|EBOOK|ECHAP|EDBOOK|EJOUR|ELEC|ENCYC|EQUA|FIGURE|GEN|GOVDOC|GRANT|HEAR|ICOMM|INPR|JFULL|JOUR|LEGAL|MANSCPT"
    "|MAP|MGZN|MPCT|MULTI|MUSIC|NEWS|PAMP|PAT|PCOMM|RPRT|SER|SLIDE|SOUND|STAND|STAT|THES|UNBILL|UNPB|VIDEO|WEB"
)
# What other formats call these types, in bare lower case.
_TYPES = {
    "JOUR": "(journal)?article",
    "CONF": "(in)?proceedings(paper|article)?|conference(paper|proceedings|abstract)?",
    "BOOK": "(edited)?book",
    "CHAP": "book(chapter|section)|inbook|incollection",
    "THES": "dissertation|(phd|masters)?thesis",
    "RPRT": "(tech)?report",
    "DATA": "dataset",
}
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


def fields_of(attributes: Attributes) -> dict[str, list[str]]:
    """The further fields that a record came with. A service's own attribute of that name holds none."""
    try:
        fields = json.loads(str(attributes.get("fields", "")))
    except (ValueError, RecursionError):
        return {}
    items = fields.items() if isinstance(fields, dict) else ()
    return {name: list(map(str, values)) for name, values in items if isinstance(values, list) and values}


def page_of(node: NodeId, info: dict[str, Any]) -> str:
    """The node's address at its source. Without ``info["link"]``, none is made from an id."""
    if info["link"] and info["source"].get("name") == "openalex":
        return f"{OPENALEX_ADDRESS}{node}" if re.fullmatch(r"[WA]\d+", str(node)) else ""
    return str(info["link"]).replace(ANY_ID, quote(str(node), safe=":"))


def addresses_of(attributes: Attributes, page: str = "") -> list[str]:
    """The addresses that a record came with, then its ``page``, and those that its identifiers give."""
    openalex, pmid = attributes.get("openalex"), attributes.get("pmid")
    made = openalex and f"{OPENALEX_ADDRESS}{openalex}", pmid and f"https://pubmed.ncbi.nlm.nih.gov/{pmid}/"
    found = attributes.get("url"), *fields_of(attributes).get("other_urls", ()), page, *made
    return list(dict.fromkeys(one_line(address) for address in found if address))


def write_ris(crawl: CrawlRows, path: Path) -> None:
    """The targets in the order of discovery or, without a rule or verdicts, the likeliest nodes first."""
    nodes: Iterable[NodeRow] = (node for node in crawl.node_rows() if node.label == 1)
    if crawl.info["rule"] is None:
        nodes = crawl.node_rows(likeliest_first=True)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.writelines(
            record(node, crawl.info, is_excluded=node.label == 0)
            for node in nodes
            if node.attributes or node.label == 1
        )


def record(
    node: NodeRow | Record, info: dict[str, Any], notes: Iterable[str] = (), is_excluded: bool = False
) -> str:
    """Zotero drops ``ID``, so the id also stands in for an accession number that the record lacks."""
    (_, kind), *rest = tags_of(node.attributes, is_excluded)
    addresses, present = addresses_of(node.attributes, page_of(node.id, info)), {tag for tag, _ in rest}
    tags = [("TY", kind), ("ID", node.id), *rest, *(("UR", address) for address in addresses)]
    if "AN" not in present:
        tags.append(("AN", node.id))
    if "DO" not in present and addresses and info.get("for_asreview"):
        tags.append(("DO", addresses[0]))  # ASReview takes an address from no other tag.
    tags += [("N1", note) for note in notes]
    return "".join(f"{tag}  - {text}\n" for tag, value in tags if (text := one_line(value))) + "ER  - \n\n"


def tags_of(attributes: Attributes, is_excluded: bool) -> list[tuple[str, str]]:
    """A record's tags without its addresses, the type first. A field that has no tag becomes a note."""

    def value(*names: str) -> str:
        return first_of(attributes, names)

    fields, doi = fields_of(attributes), re.search(r"10\.\d{4,9}/\S+", value("doi"))
    types = fields.pop("type", [])
    usual = "JOUR" if doi or value("journal") else "GEN"
    kind = next(filter(None, map(_type_code, [*types, value("type")])), usual)
    tags = [
        ("TY", kind),
        ("TI", value(*TITLES)),
        *(("AU", name) for name in value("authors").split(";")),
        ("PY", value("year")),
        ("T2", value("journal")),
        ("DO", doi[0] if doi else ""),
        ("AB", value(*ABSTRACTS)),
        *(("M3", other) for other in types if _type_code(other) != kind),
    ]
    for name, values in ({"language": [value("language")]} | fields).items():
        if name == "other_urls" or (name == REASON and not is_excluded):
            continue
        for text in values:
            if name == "pages" and (span := re.fullmatch(r"(\w+)-(\w+)", text)):
                tags += [("SP", span[1]), ("EP", span[2])]
            else:
                tags.append((tag, text) if (tag := ris_tag(name)) else ("N1", f"{name}: {text}"))
    if attributes.get("retracted") is True:
        tags.append(("N1", "Retracted"))
    return [(tag, line) for tag, text in tags if (line := one_line(text))]


def _type_code(name: str) -> str:
    if _CODES.fullmatch(name):
        return name
    return next((code for code, names in _TYPES.items() if re.fullmatch(names, key_of(name))), "")
