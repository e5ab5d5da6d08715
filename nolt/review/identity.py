"""Which records are the same. Only a shared identifier tells that; titles are never compared."""

from collections.abc import Collection, Iterable

from nolt.core.pages import Attributes, NodeId
from nolt.crawl.store.records import Held

DOI_ADDRESS = "https://doi.org/"


def key_of(identifier: object) -> str:
    """
    >>> key_of("https://doi.org/10.1000/AB"), key_of("https://openalex.org/W1"), key_of(7)
    ('10.1000/ab', 'W1', '7')
    """
    text = str(identifier).removeprefix(DOI_ADDRESS).removeprefix("https://openalex.org/")
    return text.lower() if text.startswith("10.") else text


def keys_of(node: NodeId, attributes: Attributes) -> list[str]:
    doi, pmid = key_of(attributes.get("doi")), attributes.get("pmid")
    own = (attributes.get("openalex"), doi.startswith("10.") and doi, pmid and f"pmid:{pmid}")
    return [key_of(node), *(str(key) for key in own if key)]


class Aliases(dict[str, NodeId]):
    """From each identifier to the record that stands for all that have it."""

    def __init__(self, records: Iterable[Held] = (), judged: Collection[NodeId] = ()) -> None:
        """A judged record stands before the others, and a searched one before a chased one."""
        super().__init__()
        ranked = sorted(records, key=lambda own: (own.id not in judged, not own.is_searched))
        self.duplicates = {own.id for own in ranked if self.add(own.id, own.identifiers) != own.id}

    def add(self, node: NodeId, attributes: Attributes) -> NodeId:
        """The record that stands for this one, which is itself if it is the first."""
        keys = keys_of(node, attributes)
        first = next((self[key] for key in keys if key in self), node)
        for key in keys:
            self.setdefault(key, first)
        return first
