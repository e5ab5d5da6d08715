"""OpenAlex: which work cites which, or who wrote with whom."""

import re
from typing import Any, ClassVar
from urllib.parse import quote, unquote

from nolt.core.errors import NoltError, check_choice
from nolt.core.pages import REPEATED, Attributes, Page, Record, Unavailable
from nolt.oracles.web.client import Fault, Throttled
from nolt.oracles.web.connection import Reply
from nolt.oracles.web.records import dig, pick, text_id
from nolt.oracles.web.source import WebSource

_PLACEHOLDERS = ("A9999999999", "A5317838346")  # They stand for every unknown and every deleted author.
_SELECT = "id,doi,display_name,publication_year,cited_by_count,referenced_works_count,primary_topic"
_AUTHOR = {"name": "display_name", "orcid": "orcid"}


class OpenAlex(WebSource):
    """``network="citations"`` joins a work to those it cites; ``"coauthors"`` joins authors, undirected."""

    name = "openalex"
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

    def __init__(
        self,
        base_url: str = "https://api.openalex.org",
        direction: str = "both",
        network: str = "citations",
        **options: Any,
    ):
        super().__init__(base_url, direction, **{"token_env": "OPENALEX_API_KEY", **options})
        self.network = check_choice("source.network", network, ("citations", "coauthors"))
        self.directed = network == "citations"
        self.counts = ("citations", "references") if self.directed else ()
        if not self.directed:
            self.direction, self.lists = "both", ("out",)

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {"network": self.network}

    def resolve(self, seed: str) -> Record:
        """Read an OpenAlex id, a DOI or an ORCID, bare or as an address. A merged id gives its successor."""
        kind, letter, other = ("works", "W", "DOI") if self.directed else ("authors", "A", "ORCID")
        own = re.fullmatch(rf"(?:\S*/)?({letter}\d+)/?(?:[?#].*)?", seed, re.IGNORECASE)
        if self.directed and (doi := re.search(r"\b10\.\d{4,9}/\S+", unquote(seed))):
            key, own = "doi:" + quote(doi[0]).replace("/.", "/%2E"), None
        elif not self.directed and (orcid := re.search(r"\d{4}-\d{4}-\d{4}-\d{3}[\dX]", seed)):
            key = f"orcid:{orcid[0]}"
        elif own:
            key = own[1].upper()
        else:
            raise NoltError(
                f"The seed {seed!r} is no OpenAlex id ({letter}123...) or {other}. Works are seeds for "
                "source.network=citations, authors for source.network=coauthors."
            )
        try:
            return self.get(f"{self.base_url}/{kind}/{key}", {}, lambda reply: self.one(reply.data))
        except Unavailable:
            if not own:
                raise
            return Record(key, {})  # Its probe records what is wrong with it.

    def record(self, item: Any) -> Record | None:
        node = (text_id(dig(item, "id")) or "").rpartition("/")[2]
        if not re.fullmatch(r"[\w.-]+", node) or node in _PLACEHOLDERS:  # Commas and bars would be filters.
            return None
        return Record(node, pick(item, self.fields if self.directed else _AUTHOR))

    def page(self, node: str, side: str, cursor: Any) -> Page:
        position, seen = cursor or ("*", 0)

        def read(reply: Reply) -> Page:
            works = dig(reply.data, "results")
            if not isinstance(works, list):
                raise Fault("the reply holds no list of works")
            page = self.listing(works) if self.directed else self._coauthors(works)
            # The last page has a cursor too, to an empty one. The count saves that request.
            if not works or (len(works) < 100 and seen + len(works) == dig(reply.data, "meta.count")):
                return page
            following = self.continued(page, dig(reply.data, "meta.next_cursor")).next
            if following == position:
                page.cut = REPEATED
            page.next = following and [following, seen + len(works)]
            return page

        relation = ("cited_by" if side == "out" else "cites") if self.directed else "authorships.author.id"
        select = _SELECT if self.directed else "id,authorships"
        params = {"filter": f"{relation}:{node}", "per_page": 100, "cursor": position, "select": select}
        return self.get(f"{self.base_url}/works", params, read)

    def _coauthors(self, works: list[Any]) -> Page:
        bylines = [byline for work in works if isinstance(byline := dig(work, "authorships"), list)]
        page = self.listing([dig(entry, "author") for byline in bylines for entry in byline])
        page.skipped = len(works) - len(bylines)  # Authors without an id are ordinary, not malformed.
        return page

    def explain_empty(self, attributes: Attributes) -> Unavailable | None:
        """A filter on an unknown id is an empty list, not a 404; but any real node has some attribute."""
        return None if attributes else Unavailable("missing", "OpenAlex does not know this id")

    def check(self, reply: Reply) -> None:
        """Nothing here is private: a 403 means to slow down, unless it blames the key or the query."""
        if reply.status == 403:
            words = reply.text.lower()
            if "key" in words and "limit" not in words:
                raise self.bad_token(reply)
            if "invalid" in words:
                raise Unavailable("failed", self.describe(reply))
            raise Throttled(self.default_wait)
        super().check(reply)
