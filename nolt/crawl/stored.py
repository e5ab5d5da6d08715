"""Read a store, without changing it and without loading a learner."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from nolt.crawl import export, ris
from nolt.crawl.contents import Contents
from nolt.crawl.damage import damage
from nolt.crawl.database import Database

if TYPE_CHECKING:
    import networkx as nx
    from torch_geometric.data import Data

log = logging.getLogger("nolt")


class StoredCrawl(Contents):
    """All that a crawl has found, and its exports. ``Contents`` describes the attributes."""

    def to_networkx(self) -> "nx.Graph":
        """A ``DiGraph`` if the crawl is directed. Nodes carry their status and attributes."""
        return export.to_networkx(self)

    def to_pyg(self) -> "Data":
        """Numeric attributes are the columns of ``x``, named in ``x_names``; the others are in ``text``."""
        return export.to_pyg(self)

    def write_csv(self, folder: str | Path) -> None:
        """Write ``edges.csv``, ``nodes.csv`` and ``lists.csv``, safe to open in a spreadsheet."""
        export.write_csv(self, Path(folder))

    def write_graphml(self, path: str | Path) -> None:
        export.write_xml(self, Path(path), "graphml")

    def write_gexf(self, path: str | Path) -> None:
        export.write_xml(self, Path(path), "gexf")

    def write_ris(self, path: str | Path) -> None:
        """Write the targets for a reference manager, or every described node if nothing defines a target."""
        ris.write_ris(self, Path(path))

    def __repr__(self) -> str:
        return f"StoredCrawl({len(self.ids)} nodes, {len(self.edges)} edges, {len(self.probes)} probes)"


def read_store(path: str | Path) -> StoredCrawl:
    """What the store at ``path`` holds now. A crawl may be writing to it."""
    database = Database(path, write=False)
    try:
        if lost := damage(database):
            log.warning("%s What depends on those is left out.", lost)
        return StoredCrawl.of(database)
    finally:
        database.close()
