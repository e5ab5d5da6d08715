"""Wikipedia, or any MediaWiki: which article links to which."""

import re
from typing import Any
from urllib.parse import unquote, unquote_plus

from nolt.core.errors import NoltError
from nolt.core.pages import Page, Record, Unavailable
from nolt.oracles.web.client import Fault, Throttled
from nolt.oracles.web.connection import Reply, is_loopback
from nolt.oracles.web.records import dig, scalars
from nolt.oracles.web.source import WebSource

_QUERY = {"action": "query", "format": "json", "formatversion": 2, "maxlag": 5}
_LISTS = {"out": ("links", "pl"), "in": ("linkshere", "lh")}


class Wikipedia(WebSource):
    """Nodes are the titles of articles. A redirect is a node with one link; a seed's is followed."""

    name = "wikipedia"
    id_field = "title"
    default_wait = 5.0

    def __init__(self, base_url: str = "https://en.wikipedia.org", direction: str = "out", **options: Any):
        super().__init__(base_url, direction, **options)
        if not self.base_url.endswith(".php"):
            self.base_url = self.base_url.removesuffix("/w") + "/w/api.php"
        if not self.contact and not is_loopback(self.origin):
            raise NoltError(
                "Wikipedia requires a way to reach whoever runs a crawler. Add contact=YOUR_EMAIL, "
                "or set NOLT_CONTACT."
            )

    def resolve(self, seed: str) -> Record:
        """Read a title or an article's address, and ask for the title's proper form."""
        title = seed
        if match := re.fullmatch(r"(?:https?://)?([^/\s]+)/(?:wiki/([^?]+)|\S*[?&]title=([^&]+)).*", seed):
            host = match[1].replace(".m.", ".")
            if host != self.origin.host and self.origin.host.endswith(".wikipedia.org"):
                raise NoltError(f"The seed {seed} is on another wiki. Add source.base_url=https://{host}.")
            title = unquote(match[2]) if match[2] else unquote_plus(match[3])
        title = title.partition("#")[0].replace("_", " ").strip()
        if not title or "|" in title:
            raise NoltError(f"The seed {seed!r} is no title of an article. Give one title per seed.")
        try:
            params = _QUERY | {"titles": title, "redirects": 1}
            return self.get(self.base_url, params, lambda reply: self.one(self._article(reply)))
        except Unavailable:
            return Record(title, {})  # Its probe records what is wrong with it.

    def page(self, node: str, side: str, cursor: Any) -> Page:
        prop, prefix = _LISTS[side]

        def read(reply: Reply) -> Page:
            page, more = self.listing(self._article(reply).get(prop, [])), dig(reply.data, "continue")
            page.next = (scalars(more.items()) or None) if isinstance(more, dict) else None
            return page

        params = {"prop": prop, "titles": node, f"{prefix}limit": "max", f"{prefix}namespace": 0}
        return self.get(self.base_url, (cursor or {}) | _QUERY | params, read)

    def _article(self, reply: Reply) -> dict[str, Any]:
        pages = dig(reply.data, "query.pages")
        article = dig(list(pages.values()) if isinstance(pages, dict) else pages, "0")
        if not isinstance(article, dict):
            raise Fault("the reply holds no article")
        if any(article.get(flag, False) is not False for flag in ("missing", "invalid")):
            raise Unavailable("missing", "no article has this title")
        return article

    def check(self, reply: Reply) -> None:
        """MediaWiki reports its errors inside an HTTP 200."""
        code = str(dig(reply.data, "error.code", ""))
        if code in ("maxlag", "ratelimited"):
            raise Throttled(self.default_wait)
        if code == "readapidenied" or code.startswith("mwoauth-"):
            raise self.bad_token(reply)
        super().check(reply)
        if code.startswith("internal_api_error") or code == "readonly":
            raise Fault(self.describe(reply))
        if code:
            raise Unavailable("failed", self.describe(reply))
