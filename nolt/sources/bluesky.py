"""Bluesky: who follows whom."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar
from urllib.parse import quote, unquote

from nolt.core.answers import StopProbing
from nolt.core.errors import NoltError, check_flag
from nolt.core.pages import Attributes, NodeId, Page, Record, Unavailable
from nolt.sources.connection import Reply
from nolt.sources.json_values import dig, pick
from nolt.sources.web_source import WebSource

_LISTS = {"out": ("getFollows", "follows"), "in": ("getFollowers", "followers")}
_COUNTS = {"followers": "followersCount", "following": "followsCount"}
_OPTED_OUT = "the account has opted out of being shown to logged-out visitors"
_PROFILES = 25  # The most accounts that getProfiles takes.


class Bluesky(WebSource):
    """Nodes are DIDs, which outlast handles. An edge runs from a follower to the account followed.

    A listing tells no counts. With ``profiles``, one more request fetches them whenever 25 of the learner's
    50 next best accounts lack them. Counts for every listed account would cost more than they gain.

    With ``opt_outs``, only the id is kept of an account that asks not to be shown to logged-out visitors,
    and its lists are not read.
    """

    name = "bluesky"
    id_field, id_pattern = "did", "did:.*"
    fields: ClassVar = {
        "handle": "handle",
        "name": "displayName",
        "description": "description",
        "created": "createdAt",
    }
    text_fields = ("name", "description")
    page_size = 100
    concurrency = 4
    default_interval = 0.1  # Bluesky's hosts allow 3,000 requests in five minutes.

    def __init__(
        self,
        base_url: str = "https://public.api.bsky.app",
        direction: str = "both",
        profiles: bool = True,
        opt_outs: bool = True,
        **options: Any,
    ):
        super().__init__(base_url, direction, **options)
        self.base_url = self.base_url.removesuffix("/xrpc")
        if check_flag("source.profiles", profiles):
            self.counts, self.length_fields = tuple(_COUNTS), {"out": "following", "in": "followers"}
            self.batch_size = 1 + 2 * _PROFILES
        self.opt_outs = check_flag("source.opt_outs", opt_outs)
        self._counted: set[NodeId] = set()

    def _url(self, side: str) -> str:
        return f"{self.base_url}/xrpc/app.bsky.graph.{_LISTS[side][0]}"

    def resolve(self, seed: str) -> Record:
        """Read a DID, a handle with or without ``@``, or a profile's address."""
        match = re.fullmatch(r"(?:(?:https?://)?[^/]+/profile/|at://|@)?([^/?#\s]+)(?:[/?#].*)?", seed)
        if match is None or match[1].endswith(":"):
            raise NoltError(f"The seed {seed!r} is no Bluesky handle, DID or profile address.")
        actor = unquote(match[1]) if "/profile/" in seed else match[1]
        if actor.startswith("did:"):
            return Record(actor, {})

        def read(reply: Reply) -> Record:
            self.listing(dig(reply.data, _LISTS[self.lists[0]][1]))  # A malformed reply is asked for again.
            return self.record(dig(reply.data, "subject")) or Record(actor, {})

        return self.get(self._url(self.lists[0]), {"actor": actor.lower(), "limit": 1}, read)

    def record(self, item: Any) -> Record | None:
        record = super().record(item)
        return Record(record.id, {"opted_out": True}) if record and self._has_opted_out(item) else record

    def refusal(self, attributes: Attributes) -> str:
        return _OPTED_OUT if self.opt_outs and attributes.get("opted_out") else ""

    def _has_opted_out(self, profile: Any) -> bool:
        """A later label with ``neg`` takes back an earlier one, if the same party has set both."""
        labels = dig(profile, "labels")
        stands = {
            str(dig(label, "src")): dig(label, "neg") is not True
            for label in (labels if isinstance(labels, list) else ())
            if dig(label, "val") == "!no-unauthenticated"
        }
        return self.opt_outs and any(stands.values())

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return f"https://bsky.app/profile/{quote(str(node_id), safe=':')}"

    def page(self, node: str, side: str, cursor: Any, others: Sequence[NodeId] = ()) -> Page:
        def read(reply: Reply) -> Page:  # Only an absent cursor ends a list: pages may be short or empty.
            if self._has_opted_out(dig(reply.data, "subject")):  # A seed that was given as a DID.
                raise Unavailable("private", _OPTED_OUT)
            return self.continued(self.listing(dig(reply.data, _LISTS[side][1])), dig(reply.data, "cursor"))

        params = {"actor": node, "limit": self.page_size} | ({} if cursor is None else {"cursor": cursor})
        page = self.get(self._url(side), params, read)
        best = [other for other in others if other not in self._counted][:_PROFILES]
        if len(best) == _PROFILES:
            self._counted.update(best)
            with suppress(Unavailable, StopProbing):  # The page in hand must not be lost over an extra.
                page.described = self._counts_of(best)
        return page

    def _counts_of(self, accounts: list[NodeId]) -> list[Record]:
        def read(reply: Reply) -> list[Record]:
            profiles = dig(reply.data, "profiles")
            pairs = ((self.record(item), item) for item in (profiles if isinstance(profiles, list) else ()))
            return [
                Record(known.id, known.attributes | pick(item, _COUNTS))
                for known, item in pairs
                if known and not self._has_opted_out(item)
            ]

        return self.get(f"{self.base_url}/xrpc/app.bsky.actor.getProfiles", {"actors": accounts}, read)

    def check(self, reply: Reply) -> None:
        if reply.status == 400:
            error = dig(reply.data, "error")
            if error in ("ExpiredToken", "InvalidToken"):
                raise self.bad_token(reply)
            hidden = error in ("BlockedActor", "BlockedByActor")
            raise Unavailable("private" if hidden else "missing", self.describe(reply))
        super().check(reply)
