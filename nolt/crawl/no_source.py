"""What stands in for the source of a review that has none."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nolt.core.errors import NoltError
from nolt.core.pages import Attributes, NodeId, Record
from nolt.crawl.rows import ANY_ID
from nolt.crawl.store.database import Database, EmptyStore, exists
from nolt.crawl.store.log import NO_SOURCE
from nolt.sources.function import FunctionSource


class NoSource(FunctionSource):
    """Makes no request. It takes on the source that ``store`` has, so any store can be screened offline."""

    name = NO_SOURCE["name"]

    def __init__(self, store: str | Path | None) -> None:
        self._identity, self._link, directed, used = NO_SOURCE, "", True, dict[str, Any]()
        if store is not None and exists(store):
            with suppress(EmptyStore), closing(Database(store, write=False)) as database:
                self._identity, self._link = database.get("source", NO_SOURCE), database.get("link", "")
                directed, used = database.get("directed", True), database.in_force().used
        super().__init__(lambda node: None, None, directed, ())
        self.lists = tuple(used.get("lists") or ("out", "in")[: 1 + directed])
        self.text_fields = tuple(used.get("text", ()))

    @property
    def identity(self) -> dict[str, Any]:
        return dict(self._identity)

    def resolve(self, seed: Any) -> Record:
        raise NoltError(
            f"The seed {seed} is not among the records. Add it to them, or look it up with source=openalex."
        )

    def link(self, node_id: NodeId, attributes: Attributes) -> str:
        return str(self._link).replace(ANY_ID, quote(str(node_id), safe=":"))
