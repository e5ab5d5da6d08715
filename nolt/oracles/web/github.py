"""GitHub: who follows whom."""

import re
from typing import Any, ClassVar

from nolt.core.errors import NoltError
from nolt.core.pages import Page, Record, Unavailable
from nolt.oracles.web.source import WebSource, escape


class GitHub(WebSource):
    """Nodes are logins. An edge runs from a follower to the account followed."""

    name = "github"
    id_field = "login"
    fields: ClassVar = {"type": "type"}
    default_wait = 60.0

    def __init__(self, base_url: str = "https://api.github.com", direction: str = "both", **options: Any):
        super().__init__(base_url, direction, **{"token_env": "GITHUB_TOKEN", **options})
        self.transport["headers"] = {"Accept": "application/vnd.github+json"}

    def resolve(self, seed: str) -> Record:
        """Read a login, ``@login`` or a profile's address, and ask for the login's proper letter case."""
        match = re.fullmatch(r"(?:https?://[^/]+/|(?:www\.)?github\.com/|@)?([^/?#\s]+)(?:[/?#].*)?", seed)
        if match is None:
            raise NoltError(f"The seed {seed!r} is no GitHub login or profile address.")
        try:
            return self.get(f"{self.base_url}/users/{escape(match[1])}", {}, lambda r: self.one(r.data))
        except Unavailable:
            return Record(match[1], {})  # Its probe records what is wrong with it.

    def page(self, node: str, side: str, cursor: Any) -> Page:
        path = "following" if side == "out" else "followers"
        first = f"{self.base_url}/users/{escape(node)}/{path}?per_page=100"
        return self.get_linked(first, cursor, lambda reply: self.linked(reply, reply.data))
