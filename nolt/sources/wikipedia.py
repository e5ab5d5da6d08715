"""Wikipedia, or any MediaWiki: which article links to which."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, ClassVar
from urllib.parse import unquote, unquote_plus

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_flag
from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable, WholeList
from nolt.sources.client import Fault, Throttled
from nolt.sources.connection import Reply, is_loopback
from nolt.sources.json_values import dig, scalars
from nolt.sources.web_source import WebSource, escape

_QUERY = {"action": "query", "format": "json", "formatversion": 2, "maxlag": 5}
_LINKS = {"generator": "links", "gpllimit": "max", "gplnamespace": 0, "prop": "info", "redirects": 1}
_LINKS_HERE = {"generator": "linkshere", "glhlimit": "max", "glhnamespace": 0, "prop": "info"}
_MAX_TITLES, _MAX_LINKS = 50, 500  # Of one request. Its titles share the links.
_MAX_TITLE_BYTES = 4000  # Of all titles in one address.


class Wikipedia(WebSource):
    """Nodes are the titles of articles that exist. A link to a redirect is an edge to its target.

    With ``batch``, the links of many short articles are fetched together.
    """

    name = "wikipedia"
    id_field = "title"
    fields: ClassVar = {"title": "title", "length": "length"}
    counts = ("length",)
    text_fields = ("title",)
    page_size = _MAX_LINKS
    default_wait = 5.0
    default_interval = 0.3  # Wikimedia allows a client that names its operator 200 requests a minute.

    def __init__(
        self,
        base_url: str = "https://en.wikipedia.org",
        direction: str = "out",
        batch: bool = True,
        **options: Any,
    ):
        super().__init__(base_url, direction, **options)
        self.batch_size = _MAX_TITLES if check_flag("source.batch", batch) and "out" in self.lists else 1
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
            return self._look_up(title)
        except Unavailable:
            return Record(title, {})  # Its probe records what is wrong with it.

    def _look_up(self, title: str) -> Record:
        def read(reply: Reply) -> Record:
            article = dig(_pages(reply), "0")
            if isinstance(article, dict) and (_is(article, "missing") or _is(article, "invalid")):
                raise Unavailable("missing", "no article has this title")
            if article is None and dig(reply.data, "query") is not None:
                raise Unavailable("missing", "the title leads to no article of this wiki")
            return self.one(article)

        return self.get(self.base_url, _QUERY | {"titles": title, "prop": "info", "redirects": 1}, read)

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return f"{self.base_url.rpartition('/')[0]}/index.php?title={escape(node_id)}"

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        page = self._links(node, cursor) if side == "out" else self._links_here(node, cursor)
        if cursor is not None or page.next is not None:
            return page
        if not page.records and side == self.lists[0]:
            self._look_up(node)  # A title that does not exist has an empty list too.
        # A batch takes two more requests. They pay if four or more lists of this length fit in one reply.
        titles = _fitting(map(str, others[: _MAX_LINKS // max(len(page.records), 1)]))
        if side == "out" and len(titles) >= 4:
            with suppress(Unavailable, StopProbing):  # The page in hand must not be lost over an extra.
                page.lists = self._links_of(titles)
        return page

    def _links(self, node: str, cursor: Any) -> Page:
        """As a generator, the list comes with its redirects followed and its missing pages flagged."""

        def read(reply: Reply) -> Page:
            if target := _redirects(reply).get(node):  # It became a redirect after it was listed.
                return Page([Record(target, {})])
            page = self._articles(reply)
            page.next = _continuation(reply)
            return page

        return self.get(self.base_url, _for_generator(cursor) | _QUERY | _LINKS | {"titles": node}, read)

    def _links_here(self, node: str, cursor: Any) -> Page:
        """Those that link to the article, and then those that link to a redirect to it.

        The cursor holds the ``titles`` in hand, where their list goes on, and the redirects ``waiting``.
        """
        if cursor is None or "titles" not in cursor:
            cursor = {"titles": [node], "continue": _for_generator(cursor), "waiting": []}

        def read(reply: Reply) -> Page:
            page, more = self._articles(reply), _continuation(reply)
            found = self.listing([item for item in _pages(reply) if _is(item, "redirect")]).records
            waiting = cursor["waiting"] + [str(record.id) for record in found if record.id != node]
            if more:
                page.next = {"titles": cursor["titles"], "continue": more, "waiting": waiting}
            elif titles := _fitting(waiting):
                page.next = {"titles": titles, "continue": {}, "waiting": waiting[len(titles) :]}
            return page

        params = cursor["continue"] | _QUERY | _LINKS_HERE | {"titles": "|".join(cursor["titles"])}
        return self.get(self.base_url, params, read)

    def _links_of(self, titles: list[str]) -> list[WholeList]:
        """One request tells whose link is whose, and a second where each link leads."""

        def read_links(reply: Reply) -> dict[str, list[Record]]:
            pages = [item for item in _pages(reply) if _is_article(item) and type(dig(item, "pageid")) is int]
            if _continuation(reply):  # Links come in the order of page ids, so the last list may be cut.
                last = max((item["pageid"] for item in pages if item.get("links")), default=0)
                pages = [item for item in pages if item["pageid"] < last]
            lists = {str(item.get("title")): self.listing(item.get("links", [])) for item in pages}
            return {title: page.records for title, page in lists.items() if title in titles}

        params = {"prop": "info|links", "pllimit": "max", "plnamespace": 0, "titles": "|".join(titles)}
        links = self.get(self.base_url, _QUERY | params, read_links)

        def read_targets(reply: Reply) -> list[WholeList]:
            if _continuation(reply):  # An article grew between the two requests.
                return []
            articles = {record.id: record for record in self._articles(reply).records}
            redirects = _redirects(reply)
            ends = {title: [redirects.get(str(link.id), link.id) for link in links[title]] for title in links}
            return [WholeList(t, "out", [articles[end] for end in ends[t] if end in articles]) for t in ends]

        params = _QUERY | _LINKS | {"titles": "|".join(links)}
        return self.get(self.base_url, params, read_targets) if links else []

    def _articles(self, reply: Reply) -> Page:
        return self.listing([item for item in _pages(reply) if _is_article(item)])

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


def _is(item: Any, flag: str) -> bool:
    """Old wikis write a flag that is set as an empty text."""
    return dig(item, flag, False) is not False


def _is_article(item: Any) -> bool:
    return dig(item, "ns", 0) == 0 and not any(_is(item, flag) for flag in ("missing", "invalid", "redirect"))


def _pages(reply: Reply) -> list[Any]:
    """The pages of a reply. A generator that finds none leaves them out, and says only that it is done."""
    pages = dig(reply.data, "query.pages")
    if pages is None and (_is(reply.data, "batchcomplete") or _continuation(reply)):
        return []
    if not isinstance(pages, list | dict):
        raise Fault("the reply holds no articles")
    return list(pages.values()) if isinstance(pages, dict) else pages


def _redirects(reply: Reply) -> dict[str, str]:
    """Where each redirect in the reply ends, after any further ones. One that leaves the wiki ends at ''."""
    found = dig(reply.data, "query.redirects")
    steps = {
        str(dig(step, "from")): "" if dig(step, "tointerwiki") else str(dig(step, "to"))
        for step in (found if isinstance(found, list) else ())
    }
    ends = dict(steps)
    for _ in range(10):  # Bounded, as redirects can form a circle.
        ends = {title: steps.get(end, end) for title, end in ends.items()}
    return ends


def _continuation(reply: Reply) -> dict[str, Any] | None:
    more = dig(reply.data, "continue")
    return (scalars(more.items()) or None) if isinstance(more, dict) else None


def _for_generator(cursor: dict[str, Any] | None) -> dict[str, Any]:
    """A cursor as a generator takes it. Version 1 stores hold those of ``prop=links`` and ``linkshere``."""
    for key in ("plcontinue", "lhcontinue"):
        if cursor and key in cursor:
            return {f"g{key}": cursor[key], "continue": f"g{key}||"}
    return cursor or {}


def _fitting(titles: Iterable[str]) -> list[str]:
    """As many of the first titles as one request can name."""
    taken: list[str] = []
    size = 0
    for title in islice(titles, _MAX_TITLES):
        size += len(escape(title)) + 3
        if taken and size > _MAX_TITLE_BYTES:
            break
        taken.append(title)
    return taken
