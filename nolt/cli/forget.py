"""``nolt forget``: remove people from a store for good."""

from contextlib import closing

from nolt.cli.store_arguments import split_seeds, store_arguments
from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.log import Store

USAGE = """nolt forget store=crawl.db 'ids=[u7,u9]'

Removes these nodes, their attributes and their edges from the store. The crawl never stores or queries them
again. ids_file=FILE reads the ids from a file. This cannot be undone."""


def main(argv: list[str]) -> None:
    given = store_arguments(argv, USAGE, ("ids", "ids_file", "ids_column"))
    ids = split_seeds(given.get("ids", ""))
    if "ids_file" in given:
        from nolt.graphs.seeds import read_seed_file

        ids += read_seed_file(given["ids_file"], given.get("ids_column"), keys=("ids_file", "ids_column"))
    if not ids:
        raise NoltError("Name the nodes to forget by their ids in nodes.csv, as in 'ids=[u7,u9]'.")
    with closing(Store.existing(given["store"])) as store:
        held = forget(store, ids)
    print(f"Removed {counted(len(held), 'node')} from {store.path}.")
    if absent := [node for node in ids if node not in held]:
        print(
            f"The store did not hold {', '.join(map(repr, absent[:5]))}{' and others' * (len(absent) > 5)}. "
            "If you expected it to, use the id as it stands in nodes.csv."
        )
    print(f"{counted(len(ids), 'id')} will never be stored or queried again.")
    print(
        "Run folders, reports and copies of the store from before now are unchanged. Delete or rewrite them."
    )
