"""Find the rows that a store has lost, as by an edit with another program."""

from collections import Counter

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.crawl.store.database import Database

#: For each table, how many rows are missing. nolt numbers them without gaps, and other rows name them.
_MISSING = {
    "nodes": "SELECT max(coalesce(max(n), 0), (SELECT coalesce(max(node), 0) FROM listed), "
    "(SELECT coalesce(max(node), 0) FROM seeds), (SELECT coalesce(max(node), 0) FROM given_nodes)) "
    "- count(*) FROM nodes",
    "events": "SELECT coalesce(max(n), 0) - count(*) FROM events",
    "listed": "SELECT total(gap) FROM "
    "(SELECT max(position) - count(*) AS gap FROM listed WHERE page > 0 GROUP BY page)",
}


def gaps(database: Database) -> Counter[str]:
    return Counter({table: int(database.value(query)) for table, query in _MISSING.items()})


def damage(database: Database) -> str:
    """A sentence that names what is missing; empty for a whole store."""
    missing = gaps(database) - Counter(database.get("gaps", {}))  # those that forgetting has made
    missing += Counter(database.get("lost", {}))  # what it lacked when it was upgraded
    lost = [f"{counted(count, 'row')} of the table {table}" for table, count in missing.items()]
    return f"{database.path or 'The store'} is damaged: it lacks {' and '.join(lost)}." if lost else ""


def check_whole(database: Database) -> None:
    """A learner cannot be taught again from a log with holes."""
    if lost := damage(database):
        raise NoltError(
            f"{lost} What is whole can still be exported and read, but the crawl cannot go on. "
            "Restore a copy, or start another store from the exported edges with graph=file."
        )
