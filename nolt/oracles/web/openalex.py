"""OpenAlex: which work cites which, or who wrote with whom."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar
from urllib.parse import quote, unquote

from nolt.core.errors import NoltError, check_choice, check_flag
from nolt.core.pages import REPEATED, Attributes, NodeId, Page, Record, Unavailable, WholeList
from nolt.oracles.web.client import Fault
from nolt.oracles.web.connection import Reply
from nolt.oracles.web.records import dig, pick, plain_text, scalars, text_id
from nolt.oracles.web.source import WebSource, escape, shortfall

# These stand for every unknown author, every deleted author and every deleted work.
_PLACEHOLDERS = ("A9999999999", "A5317838346", "W4285719527")
_SELECT = (
    "id,doi,display_name,publication_year,cited_by_count,referenced_works_count,primary_topic,"
    "abstract_inverted_index"
)
_PMID = re.compile(r"(?:pmid:? ?|\S*pubmed(?:\.ncbi\.nlm\.nih\.gov)?/)(\d+)/?", re.IGNORECASE)
_PER_PAGE = 100  # Also the most ids that one filter takes.
_AUTHOR = {"name": "display_name", "orcid": "orcid"}


class OpenAlex(WebSource):
    """``network="citations"`` joins a work to those it cites; ``"coauthors"`` joins authors, undirected.

    With ``batch``, every work that a reply describes brings its whole reference list, as bare ids. A work
    that is known by its id alone is described when its own references are fetched.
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
    }
    concurrency = 4
    default_interval = 0.1  # Ten requests a second are allowed without a key.
    token_benefit = "A free key from openalex.org/settings/api, put in {}, allows ten times the daily calls."

    def __init__(
        self,
        base_url: str = "https://api.openalex.org",
        direction: str = "both",
        network: str = "citations",
        batch: bool = True,
        **options: Any,
    ):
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

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {"network": self.network}

    def resolve(self, seed: str) -> Record:
        """Read an OpenAlex id, DOI, PubMed id or ORCID, bare or as an address. Merged ids are followed."""
        kind, letter, other = (
            ("works", "W", ", DOI or pmid:123") if self.directed else ("authors", "A", " or ORCID")
        )
        own = re.fullmatch(rf"(?:\S*/)?({letter}\d+)/?(?:[?#].*)?", seed, re.IGNORECASE)
        if self.directed and (doi := re.search(r"\b10\.\d{4,9}/\S+", unquote(seed))):
            key, own = "doi:" + quote(doi[0]).replace("/.", "/%2E"), None
        elif self.directed and (pmid := _PMID.fullmatch(seed)):
            key = f"pmid:{pmid[1]}"
        elif not self.directed and (orcid := re.search(r"\d{4}-\d{4}-\d{4}-\d{3}[\dX]", seed)):
            key = f"orcid:{orcid[0]}"
        elif own:
            key = own[1].upper()
        else:
            raise NoltError(
                f"The seed {seed!r} is no OpenAlex id ({letter}123...){other}. Works are seeds for "
                "source.network=citations, authors for source.network=coauthors."
            )
        try:
            record = self.get(f"{self.base_url}/{kind}/{key}", {}, lambda reply: self.one(reply.data))
        except Unavailable:
            if not own:
                raise
            return Record(key, {})  # Its probe records what is wrong with it.
        self._seeds.add(record.id)
        return record

    def record(self, item: Any) -> Record | None:
        node = _short_id(dig(item, "id"))
        if node is None:
            return None
        abstract = scalars([("abstract", _abstract(dig(item, "abstract_inverted_index")) or None)])
        return Record(node, pick(item, self.fields if self.directed else _AUTHOR) | abstract)

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        doi = str(attributes.get("doi", ""))
        if doi.startswith("https://doi.org/"):
            return quote(doi, safe=":/();")
        return f"https://openalex.org/{escape(node_id)}"

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        # Any work but a seed whose references are unread has been listed by its id alone.
        if not self.batch or side != "out" or cursor is not None or node in self._seeds:
            return self._related(node, side, cursor)
        if others:
            return self._references([node, *others][:_PER_PAGE])
        # One work's record costs no credit, so the paid call can describe the works that it cites.
        work = self.get(f"{self.base_url}/works/{escape(node)}", {}, lambda reply: self.one(reply.data))
        if work.id != node:
            raise Unavailable("missing", f"OpenAlex has merged it into {work.id}")
        return replace(self._related(node, side, cursor), described=[work])

    def _related(self, node: str, side: str, cursor: Any) -> Page:
        """A page of the works that a filter relates to the node, each with its description."""
        position, seen = cursor or ("*", 0)

        def read(reply: Reply) -> Page:
            works, count = _works(reply), dig(reply.data, "meta.count")
            page = self.listing(works) if self.directed else self._coauthors(works)
            page.lists = self._reference_lists(works) if self.batch else []
            page.total = count if self.directed and type(count) is int else None
            # The last page has a cursor too, to an empty one. The count saves that request.
            if works and seen + len(works) != count:
                following = self.continued(page, dig(reply.data, "meta.next_cursor")).next
                page.cut = REPEATED if following == position else page.cut
                page.next = following and [following, seen + len(works)]
            if page.next is None and not page.cut:
                page.cut = shortfall(count, seen + len(works))
            return page

        relation = ("cited_by" if side == "out" else "cites") if self.directed else "authorships.author.id"
        return self.get(f"{self.base_url}/works", self._query(relation, [node]) | {"cursor": position}, read)

    def _query(self, relation: str, nodes: Sequence[NodeId]) -> dict[str, Any]:
        """Without ``corpus=all`` a filter leaves out works that reference lists do name."""
        select = _SELECT + ",referenced_works" * self.batch if self.directed else "id,authorships"
        rule = f"{relation}:{'|'.join(map(str, nodes))}"
        return {"filter": rule, "per_page": _PER_PAGE, "select": select, "corpus": "all"}

    def _references(self, nodes: list[NodeId]) -> Page:
        """The references of the first work as the page, and those of the others beside it."""

        def read(reply: Reply) -> Page:
            works = _works(reply)
            described = self.listing(works).records
            found = {record.id for record in described}
            lists = {whole.node: whole for whole in self._reference_lists(works)}
            is_whole = dig(reply.data, "meta.count") == len(works)
            own = lists.pop(nodes[0], None)
            if own is None and (nodes[0] in found or not is_whole):
                raise Fault("the reply lacks the work's references")
            page = Page(own.records if own else [], lists=list(lists.values()), described=described)
            page.missing = [node for node in nodes if node not in found] if is_whole else []
            return page

        return self.get(f"{self.base_url}/works", self._query("openalex", nodes), read)

    def _reference_lists(self, works: list[Any]) -> list[WholeList]:
        lists = []
        for work in works:
            node, cited = _short_id(dig(work, "id")), dig(work, "referenced_works")
            if node is not None and isinstance(cited, list):
                records = [Record(other, {}) for other in map(_short_id, cited) if other is not None]
                lists.append(WholeList(node, "out", records))
        return lists

    def _coauthors(self, works: list[Any]) -> Page:
        bylines = [byline for work in works if isinstance(byline := dig(work, "authorships"), list)]
        page = self.listing([dig(entry, "author") for byline in bylines for entry in byline])
        page.skipped = len(works) - len(bylines)  # Authors without an id are ordinary, not malformed.
        return page

    def explain_empty(self, attributes: Attributes) -> Unavailable | None:
        """A filter on an unknown id is an empty list, not a 404; but any real node has some attribute."""
        return None if attributes else Unavailable("missing", "OpenAlex does not know this id")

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


def _works(reply: Reply) -> list[Any]:
    works = dig(reply.data, "results")
    if not isinstance(works, list):
        raise Fault("the reply holds no list of works")
    return works


def _short_id(address: Any) -> str | None:
    """``W123`` of ``https://openalex.org/W123``. An id with a comma or a bar would act as a filter."""
    node = (text_id(address) or "").rpartition("/")[2]
    return node if re.fullmatch(r"[\w.-]+", node) and node not in _PLACEHOLDERS else None


def _abstract(index: Any) -> str | None:
    """OpenAlex gives an abstract as the places at which each of its words stands.

    >>> _abstract({"to": [0, 4], "be": [1, 5], "or": [2], "not": [3]})
    'to be or not to be'
    """
    if not isinstance(index, dict):
        return None
    words = ((word, places) for word, places in index.items() if isinstance(places, list))
    placed = sorted((place, word) for word, places in words for place in places if type(place) is int)
    return plain_text(" ".join(word for _, word in placed))
