"""OpenAlex: which work cites which, or who wrote with whom."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar
from urllib.parse import quote, unquote

import httpx

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_choice, check_flag
from nolt.core.pages import (
    DELETED,
    REPEATED,
    Attributes,
    NodeId,
    Page,
    Record,
    Unavailable,
    WholeList,
    shortfall,
)
from nolt.io.bibliography.openalex import from_openalex, short_id
from nolt.sources.client import Fault
from nolt.sources.connection import Reply
from nolt.sources.json_values import dig, pick, scalars
from nolt.sources.web_source import WebSource, escape

_SELECT = (
    "id,doi,display_name,publication_year,cited_by_count,referenced_works_count,primary_topic,"
    "abstract_inverted_index,authorships,primary_location,type,language,is_retracted,ids"
)
# After five seconds, OpenAlex sends what it has found so far, with no other sign.
_SEARCH_MILLISECONDS = 4900
_MOST_AUTHORS = 100  # of a work in a list; its own record has them all
_PMID = re.compile(r"(?:pmid:? ?|\S*pubmed(?:\.ncbi\.nlm\.nih\.gov)?/)(\d+)/?", re.IGNORECASE)
_PER_PAGE = 100  # Also the most ids that one filter takes.
_AUTHOR = {"name": "display_name", "orcid": "orcid"}


class OpenAlex(WebSource):
    """``network="citations"`` joins a work to those it cites; ``"coauthors"`` joins authors, undirected.

    With ``batch``, every work that a reply describes brings its whole reference list, as bare ids. A work
    that is known by its id alone is described when its own references are fetched.

    ``base_url`` is by default the address in ``NOLT_OPENALEX_URL``, or else the public one.
    """

    name, id_pattern = "openalex", r"[WA]\d+"
    fields: ClassVar = {
        "title": "display_name",
        "doi": "doi",
        "year": "publication_year",
        "citations": "cited_by_count",
        "references": "referenced_works_count",
        "topic": "primary_topic.display_name",
        "subfield": "primary_topic.subfield.display_name",
        "field": "primary_topic.field.display_name",
        "journal": "primary_location.source.display_name",
        "type": "type",
        "language": "language",
        "retracted": "is_retracted",
    }
    concurrency = 4
    default_interval = 0.1  # Ten requests a second are allowed without a key.
    token_benefit = "A free key from openalex.org/settings/api, put in {}, allows ten times the daily calls."

    def __init__(
        self,
        base_url: str | None = None,
        direction: str = "both",
        network: str = "citations",
        batch: bool = True,
        **options: Any,
    ):
        if base_url is None:
            base_url = os.environ.get("NOLT_OPENALEX_URL") or "https://api.openalex.org"
        super().__init__(base_url, direction, **{"token_env": "OPENALEX_API_KEY", **options})
        self.network = check_choice("source.network", network, ("citations", "coauthors"))
        self.directed = network == "citations"
        if self.directed:
            self.counts, self.text_fields = ("citations", "references"), ("title", "abstract")
            self.length_fields, self.page_size = {"out": "references", "in": "citations"}, _PER_PAGE
        else:
            self.direction, self.lists, self.text_fields = "both", ("out",), ("name",)
        self.batch = check_flag("source.batch", batch) and self.directed and "out" in self.lists
        self.batch_size = _PER_PAGE if self.batch else 1
        self._seeds: set[NodeId] = set()
        self._keeps_references = False

    def describe_fully(self) -> None:
        """For a review: every work comes with its title, and with its references as an attribute."""
        self.batch, self.batch_size, self._keeps_references = False, 1, True

    def is_free(self, address: httpx.URL) -> bool:
        return "filter" not in address.params

    def find_works(self, kind: str, keys: Sequence[str]) -> list[Record]:
        """One list call for up to 100 identifiers of one kind: ``doi``, ``pmid`` or ``openalex``."""
        return self.get(f"{self.base_url}/works", self._query(kind, keys), self._found)

    def find_work(self, key: str) -> Record:
        """The free look-up of ``W123``, a bare DOI or ``pmid:123``. A merged id is followed."""
        path = _doi_path(key) if key.startswith("10.") else key
        return self.get(f"{self.base_url}/works/{path}", {}, lambda reply: self.one(reply.data))

    def _found(self, reply: Reply) -> list[Record]:
        if _is_partial(reply):
            raise Fault("OpenAlex ran out of time, and sent only a part of the list")
        return self.listing(_works(reply)).records

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {"network": self.network}

    def resolve(self, seed: str) -> Record:
        """Read an OpenAlex id, DOI, PubMed id or ORCID, bare or as an address. Merged ids are followed."""
        kind, letter = ("works", "W") if self.directed else ("authors", "A")
        other = ", DOI or pmid:123" if self.directed else " or ORCID"
        as_id = re.fullmatch(rf"(?:\S*/)?({letter}\d+)/?(?:[?#].*)?", seed, re.IGNORECASE)
        if self.directed and (doi := re.search(r"\b10\.\d{4,9}/\S+", unquote(seed))):
            key, as_id = _doi_path(doi[0]), None
        elif self.directed and (pmid := _PMID.fullmatch(seed)):
            key = f"pmid:{pmid[1]}"
        elif not self.directed and (orcid := re.search(r"\d{4}-\d{4}-\d{4}-\d{3}[\dX]", seed)):
            key = f"orcid:{orcid[0]}"
        elif as_id:
            key = as_id[1].upper()
        else:
            raise NoltError(
                f"The seed {seed!r} is no OpenAlex id ({letter}123...){other}. Works are seeds for "
                "source.network=citations, authors for source.network=coauthors."
            )
        try:
            record = self.get(f"{self.base_url}/{kind}/{key}", {}, lambda reply: self.one(reply.data))
        except Unavailable as fault:
            if not as_id or fault.status == "missing":
                raise
            return Record(key, {})  # Its probe tries again.
        self._seeds.add(record.id)
        return record

    def record(self, item: Any) -> Record | None:
        node = short_id(dig(item, "id"))
        if node is None:
            return None
        if not self.directed:
            return Record(node, pick(item, _AUTHOR))
        work = from_openalex(item)
        texts = {"title": work.title, "abstract": work.abstract, "journal": work.journal}
        texts |= {"authors": "; ".join(work.authors), "pmid": work.pmid}
        attributes = pick(item, self.fields) | scalars(pair for pair in texts.items() if pair[1])
        if self._keeps_references:
            attributes["referenced_works"] = " ".join(work.references or ())
        return Record(node, attributes)

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        doi = str(attributes.get("doi", ""))
        if doi.startswith("https://doi.org/"):
            return quote(doi, safe=":/();")
        return f"https://openalex.org/{escape(node_id)}"

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        # Any work but a seed whose references are unread has been listed by its id alone.
        if not self.batch or side != "out" or cursor is not None or node in self._seeds:
            page = self._related(node, side, cursor)
            if not (self.batch or cursor or page.records or node in self._seeds):
                self._look_up(node)  # A filter on an unknown id gives an empty list, and no 404.
            return page
        if others:
            return self._references([node, *others][:_PER_PAGE])
        # One work's record costs no credit, so the paid call can describe the works that it cites.
        work = self.one(self._look_up(node))
        return replace(self._related(node, side, cursor), described=[work])

    def _look_up(self, node: NodeId, kind: str = "") -> Any:
        """The node's own record, which costs no credit. Nothing else proves that a node does not exist."""

        def read(reply: Reply) -> Any:
            if self.one(reply.data).id != node:
                raise Unavailable("missing", DELETED)
            return reply.data

        kind = kind or ("works" if self.directed else "authors")
        try:
            return self.get(f"{self.base_url}/{kind}/{escape(node)}", {}, read)
        except Unavailable as fault:
            raise (Unavailable("missing", DELETED) if fault.status == "missing" else fault) from None

    def _related(self, node: str, side: str, cursor: Any) -> Page:
        """A page of the works that a filter relates to the node, each with its description."""
        position, seen = cursor or ("*", 0)

        def read(reply: Reply) -> Page:
            works, count = _works(reply), dig(reply.data, "meta.count")
            if _is_partial(reply):
                raise Fault("OpenAlex ran out of time, and sent only a part of the list")
            page = self.listing(works) if self.directed else self._coauthors(works)
            page.lists = self._reference_lists(works) if self.batch else []
            page.total = count if self.directed and type(count) is int else None
            # The last page has a cursor too, to an empty one. The count saves that request.
            if works and seen + len(works) != count:
                following = self.continued(page, dig(reply.data, "meta.next_cursor")).next
                page.cut = REPEATED if following == position else page.cut
                page.next = following and [following, seen + len(works)]
            if page.next is None and not page.cut:
                page.cut = shortfall(count, seen + len(works), exact=True)
            return page

        relation = ("cited_by" if side == "out" else "cites") if self.directed else "authorships.author.id"
        try:
            return self.get(
                f"{self.base_url}/works", self._query(relation, [node]) | {"cursor": position}, read
            )
        except Unavailable as fault:  # A filter on an unknown work gives an empty list, so a 404 is a fault.
            raise (Unavailable("failed", fault.detail) if fault.status == "missing" else fault) from None

    def _query(self, relation: str, nodes: Sequence[NodeId]) -> dict[str, Any]:
        """Without ``corpus=all`` a filter leaves out works that reference lists do name."""
        select = _SELECT if self.directed else "id,authorships,is_authors_truncated"
        if self.directed and (self.batch or self._keeps_references):
            select += ",referenced_works"
        rule = f"{relation}:{'|'.join(map(str, nodes))}"
        return {"filter": rule, "per_page": _PER_PAGE, "select": select, "corpus": "all"}

    def _references(self, nodes: list[NodeId]) -> Page:
        """The references of the first work as the page, and those of the others beside it."""

        query = self._query("openalex", nodes)
        works, partial = self.get(f"{self.base_url}/works", query, lambda r: (_works(r), _is_partial(r)))
        found, missing = {short_id(dig(work, "id")) for work in works}, []
        if nodes[0] not in found:
            try:
                works.append(self._look_up(nodes[0]))
            except Unavailable as fault:
                if fault.status != "missing":
                    raise
                missing.append(nodes[0])
        with suppress(StopProbing):  # The page in hand must not be lost over an extra.
            for node in (node for node in nodes[1:] if node not in found and not partial):
                try:
                    works.append(self._look_up(node))
                except Unavailable as fault:
                    if fault.status != "missing":
                        break
                    missing.append(node)
        lists = {whole.node: whole for whole in self._reference_lists(works)}
        page = Page(lists=[whole for node, whole in lists.items() if node != nodes[0]], missing=missing)
        if nodes[0] in lists:
            page.records = lists[nodes[0]].records
        elif nodes[0] not in missing:
            page = self._related(str(nodes[0]), "out", None)
        return replace(page, described=self.listing(works).records)

    def _reference_lists(self, works: list[Any]) -> list[WholeList]:
        lists = []
        for work in works:
            node, cited = short_id(dig(work, "id")), dig(work, "referenced_works")
            if node is not None and isinstance(cited, list):
                records = [Record(other, {}) for other in map(short_id, cited) if other is not None]
                lists.append(WholeList(node, "out", records))
        return lists

    def _coauthors(self, works: list[Any]) -> Page:
        gap = ""
        for place, work in enumerate(works):
            if _lacks_authors(work) and (node := short_id(dig(work, "id"))):
                with suppress(Unavailable):
                    works[place] = self._look_up(node, "works")
                if works[place] is work or dig(works[place], "is_authors_truncated") is True:
                    gap = f"OpenAlex lists only the first {_MOST_AUTHORS} authors of a work"
        bylines = [byline for work in works if isinstance(byline := dig(work, "authorships"), list)]
        page = self.listing([dig(entry, "author") for byline in bylines for entry in byline])
        # Authors without an id are ordinary, not malformed.
        return replace(page, skipped=len(works) - len(bylines), gap=gap)

    def explain_short(self, attributes: Attributes, side: str, listed: int) -> str:
        """A work's own counts include deleted works. Each reply's count is checked in their place."""
        return ""

    def check(self, reply: Reply) -> None:
        """No single work is private, so a 403 that is not about speed or the query is about access."""
        try:
            super().check(reply)
        except Unavailable as fault:
            if reply.status != 403:
                raise
            if "invalid" in fault.detail.lower() and "key" not in fault.detail.lower():
                raise Unavailable("failed", fault.detail) from None
            raise self.bad_token(reply) from None


def _doi_path(doi: str) -> str:
    return "doi:" + quote(doi, errors="replace").replace("/.", "/%2E")


def _works(reply: Reply) -> list[Any]:
    works = dig(reply.data, "results")
    if not isinstance(works, list):
        raise Fault("the reply holds no list of works")
    return works


def _is_partial(reply: Reply) -> bool:
    spent = dig(reply.data, "meta.db_response_time_ms")
    return isinstance(spent, int | float) and spent >= _SEARCH_MILLISECONDS


def _lacks_authors(work: Any) -> bool:
    byline = dig(work, "authorships")
    return dig(work, "is_authors_truncated") is True or (
        isinstance(byline, list) and len(byline) == _MOST_AUTHORS
    )
