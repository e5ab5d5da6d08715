"""What stands in for the source of a review that has none."""

from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.rows import ANY_ID
from nolt.crawl.store.database import Database, exists, locate
from nolt.crawl.store.log import NO_SOURCE
from nolt.oracles.function import FunctionSource


class NoSource(FunctionSource):
    """Makes no request. It takes on the source that ``store`` has, so any store can be screened offline."""

    name = NO_SOURCE["name"]

    def __init__(self, store: str | Path | None) -> None:
        facts: dict[str, Any] = {"source": NO_SOURCE, "directed": True, "lists": (), "text": (), "link": ""}
        if store is not None and exists(store) and locate(store).stat().st_size:
            with closing(Database(store, write=False, upgraded=False)) as database:
                facts = {key: database.get(key, default) for key, default in facts.items()}
        super().__init__(lambda node: None, None, facts["directed"], ())
        self._identity, self._link = facts["source"], facts["link"]
        self.lists = tuple(facts["lists"] or ("out", "in")[: 1 + self.directed])
        self.text_fields = tuple(facts["text"])

    @property
    def identity(self) -> dict[str, Any]:
        return dict(self._identity)

    def resolve(self, seed: Any) -> Record:
        raise NoltError(
            f"The seed {seed} is not among the records. Add it to them, or look it up with source=openalex."
        )

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return str(self._link).replace(ANY_ID, quote(str(node_id), safe=":"))
