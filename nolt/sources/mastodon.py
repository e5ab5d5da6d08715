"""Mastodon: who follows whom, as far as one server knows."""

import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, ClassVar
from urllib.parse import quote

from nolt.core.errors import NoltError, check_flag
from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable, shortfall
from nolt.sources.connection import Reply
from nolt.sources.json_values import dig, plain_text, scalars
from nolt.sources.web_source import WebSource, escape


class Mastodon(WebSource):
    """Nodes are account ids on the server at ``base_url``. An edge runs from follower to followed.

    With ``opt_outs``, only the id is kept of an account that has set ``noindex``, and it is never asked for.
    A server reports that choice only for its own accounts. Of any other, the name and bio are kept only if
    it has opted into both discovery and search.
    """

    name, id_pattern = "mastodon", r"\d+"
    fields: ClassVar = {
        "handle": "acct",
        "name": "display_name",
        "followers": "followers_count",
        "following": "following_count",
        "posts": "statuses_count",
        "bot": "bot",
    }
    counts = ("followers", "following", "posts")
    text_fields = ("name", "bio")
    length_fields = MappingProxyType({"out": "following", "in": "followers"})
    page_size = 80

    def __init__(
        self,
        base_url: str = "https://mastodon.social",
        direction: str = "both",
        opt_outs: bool = True,
        **options: Any,
    ):
        super().__init__(base_url, direction, **{"token_env": "MASTODON_TOKEN", **options})
        self.opt_outs = check_flag("source.opt_outs", opt_outs)

    def resolve(self, seed: str) -> Record:
        """Read an account id, ``@name``, ``@name@server`` or a profile's address."""
        if seed.isdecimal():
            return Record(seed, {})
        if match := re.fullmatch(r"(?:https?://)?([^/@]+)/(?:@|users/)([^/?#]+).*", seed):
            handle = match[2] if "@" in match[2] else f"{match[2]}@{match[1]}"
        elif re.fullmatch(r"@?[^/@\s]+(@[^/@\s]+)?", seed):
            handle = seed.removeprefix("@")
        else:
            raise NoltError(f"The seed {seed!r} is no Mastodon handle, profile address or account id.")
        handle = handle.removesuffix(f"@{self.origin.netloc.decode()}")
        url = f"{self.base_url}/api/v1/accounts/lookup"
        return self.get(url, {"acct": handle}, lambda reply: self.one(reply.data))

    def record(self, item: Any) -> Record | None:
        if (record := super().record(item)) and self.opt_outs and dig(item, "noindex") is True:
            return Record(record.id, {"opted_out": True})
        if record:
            if dig(item, "hide_collections") is True:
                record.attributes["hides_lists"] = True
            record.attributes.update(scalars([("bio", plain_text(dig(item, "note")) or None)]))
            if self.opt_outs and not _allows_indexing(item):
                record.attributes.pop("name", None)
                record.attributes.pop("bio", None)
        return record

    def refusal(self, attributes: Attributes) -> str:
        if self.opt_outs and attributes.get("opted_out"):
            return "the account has opted out of being indexed"
        return "the account hides its lists" if attributes.get("hides_lists") else ""

    def check_consent(self, node: NodeId, attributes: Attributes) -> None:
        """A seed that was given as an id, or a node of a starting graph, has been in no listing."""
        if self.opt_outs and "handle" not in attributes:
            url = f"{self.base_url}/api/v1/accounts/{escape(node)}"
            account = self.get(url, {}, lambda reply: self.one(reply.data))
            if reason := self.refusal(account.attributes):
                raise Unavailable("private", reason)

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        handle = attributes.get("handle")
        return f"{self.base_url}/@{quote(str(handle), safe='@')}" if handle else ""

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        path = "following" if side == "out" else "followers"
        first = f"{self.base_url}/api/v1/accounts/{escape(node)}/{path}?limit={self.page_size}"
        return self.get_linked(first, cursor, lambda reply: self.linked(reply, reply.data))

    def explain_empty(self, attributes: Attributes) -> Unavailable | None:
        """A hidden list arrives as an empty one. The account's own counts give it away."""
        if any(attributes.get(self.length_fields[side]) for side in self.lists):
            return Unavailable("private", "the lists are hidden, or held by another server")
        return None

    def explain_short(self, attributes: Attributes, side: str, listed: int) -> str:
        """Of an account elsewhere, a server knows only the ties to its own users, but the full counts."""
        home = str(attributes.get("handle", "")).partition("@")[2]
        short = shortfall(attributes.get(self.length_fields[side]), listed, exact=bool(home))
        return f"{short}; the account's own server has the rest" if short and home else short

    def check(self, reply: Reply) -> None:
        # A 401 can be about one account. It is about us if it blames the token, or the token never worked.
        if reply.status == 401 and "token" not in reply.text.lower() and "/lookup" not in reply.url.path:
            untried = self.client.connection.has_token and not self.client.has_succeeded
            if not untried:
                raise Unavailable("private", f"{self.describe(reply)}; a token in {self.token_env} may help")
        super().check(reply)


def _allows_indexing(account: Any) -> bool:
    """Without ``noindex``, the two choices that servers pass on to each other stand in for it."""
    if dig(account, "noindex") is False:
        return True
    is_local = "@" not in str(dig(account, "acct", "@"))  # Its server may not offer these choices at all.
    return all(dig(account, choice, is_local) is True for choice in ("discoverable", "indexable"))
