"""``nolt forget``: remove people or papers from a store for good."""

import re
from collections.abc import Sequence
from contextlib import closing

from nolt.cli.store_arguments import split_seeds, store_arguments
from nolt.core.errors import NoltError
from nolt.core.formatting import counted, show
from nolt.core.pages import NodeId
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.review_records import stored_records
from nolt.crawl.store.writer import Store
from nolt.io.seed_ids import clean_seed
from nolt.io.seeds import read_names
from nolt.review.duplicates import Duplicates

USAGE = """nolt forget store=crawl.db 'ids=[u7,u9]'

Removes these nodes, their attributes and their edges from the store. The crawl never stores or queries them
again. Name each by its id, handle or DOI. ids_file=FILE reads them from a file. This cannot be undone."""


def main(argv: list[str]) -> None:
    given = store_arguments(argv, USAGE, ("ids", "ids_file", "ids_column"))
    typed = split_seeds(given.get("ids", ""))
    if not (typed or "ids_file" in given):
        raise NoltError("Name the nodes to forget by their ids, handles or DOIs, as in 'ids=[u7,u9]'.")
    with closing(Store.existing(given["store"])) as store:
        kind = store.get("source", {}).get("name", "http").replace("records", "openalex")
        forms = {name: {name, clean_seed(name, kind)} for name in typed}
        names = [form for spellings in forms.values() for form in spellings]
        if "ids_file" in given:
            names += read_names(given["ids_file"], given.get("ids_column"), kind, ("ids_file", "ids_column"))
        known = {name for name in names if store.is_removed(name)}
        shapes = {_shape(node) for node, _, _ in store.first_nodes(1000)}
        found = forget(store, names, twins=_duplicates(store))
    removed = {node for nodes in found.values() for node in nodes}
    show(f"Removed {counted(len(removed), 'node')} from {store.path}.")
    show("These names will never be stored or queried again.")
    show("Earlier run folders, reports and copies of the store are unchanged. Delete them, or export again.")
    met = known | {name for name, nodes in found.items() if nodes}
    absent = [name for name, spellings in forms.items() if met.isdisjoint(spellings)]
    if not (removed or known or typed):
        absent = names
    # An id that the crawl has not met yet is no mistake. Any other name may be misspelt.
    if doubtful := [name for name in absent if _shape(name) not in shapes]:
        raise NoltError(
            f"Nobody in the store is known as {_listed(doubtful)}. If you expected somebody to be, use the "
            "id that the exports give. The name stays refused, in case a later listing brings it."
        )
    # A file may hold a header, and several forms of one name, so a miss there is no error.
    absent += [
        name
        for name in names
        if not (found[name] or name in known or typed or found.get(clean_seed(name, kind)))
    ]
    if absent := list(dict.fromkeys(absent)):
        show(f"The store did not hold {_listed(absent)}.")


def _duplicates(store: Store) -> dict[NodeId, list[NodeId]]:
    """A paper of a review may have come as several records."""
    groups = Duplicates(stored_records(store)).groups if store.get("pool") else {}
    return {node: [paper.id for paper in group] for node, group in groups.items() if len(group) > 1}


def _shape(name: object) -> str:
    """A name with each run of letters as ``a`` and of digits as ``9``, to tell ids from other names.

    >>> _shape("u7"), _shape("W2741809807"), _shape("@ann@a.example")
    ('a9', 'a9', '@a@a.a')
    """
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", str(name)))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (" and others" if len(names) > 5 else "")
