"""A store in a few figures. No query here reads every node or edge, so a large store answers quickly."""

from dataclasses import dataclass
from typing import Any

from nolt.core.pages import NodeId
from nolt.crawl.store.database import Database


@dataclass(frozen=True)
class Summary:
    """What ``nolt status``, a run folder and the methods paragraph say of a crawl.

    Attributes:
        settings: those that the crawl has run with, oldest first.
        statuses, lists: how many nodes, and how many of the lists that were begun, have each status.
        details: the reasons for the nodes' statuses, and how often each was given, commonest first.
        first, last: when the first and the last page was read; ``None`` if no page has a date.
        undated: whether some pages were read before the store kept dates.
        kept_out: for each rule of the scope, the nodes that it kept out when the crawl last stopped.
        forgotten: the nodes that were removed on request.
        deleted: the missing nodes that lists named although the service had deleted them.
        not_before: the end of a wait that the service asked for, in seconds since 1970.
    """

    info: dict[str, Any]
    settings: list[dict[str, Any]]
    seeds: list[NodeId]
    starting_nodes: int
    steps: int
    nodes_asked: int
    statuses: dict[str, int]
    details: dict[str, int]
    lists: dict[str, int]
    first: str | None
    last: str | None
    undated: bool
    kept_out: dict[str, int]
    forgotten: int
    deleted: int
    not_before: float

    @property
    def nodes(self) -> int:
        return sum(self.statuses.values()) - self.deleted


def summarize(database: Database) -> Summary:
    touched = "FROM nodes WHERE status != 'unprobed'"
    with database.transaction():
        statuses = dict(database.rows(f"SELECT status, count(*) {touched} GROUP BY 1"))
        statuses["unprobed"] = database.value("SELECT count(*) FROM nodes") - sum(statuses.values())
        pages = "SELECT min(time), max(time), count(*) > count(time) FROM events WHERE kind = 'page'"
        first, last, undated = database.rows(pages)[0]
        left_out = dict(database.rows("SELECT reason, sum(met) FROM left_out GROUP BY 1"))
        excluded = {"exclude": left_out["excluded"]} if "excluded" in left_out else {}
        details = f"SELECT detail, count(*) {touched} AND detail != '' GROUP BY 1 ORDER BY 2 DESC, min(n)"
        return Summary(
            info=database.info(),
            settings=[event.settings for event in database.events("kind = 'configured'")],
            seeds=database.seeds(),
            starting_nodes=database.value("SELECT count(*) FROM given_nodes"),
            steps=database.value("SELECT count(*) FROM events WHERE kind = 'answered'"),
            nodes_asked=database.count_asked(),
            statuses={name: count for name, count in sorted(statuses.items(), key=lambda s: -s[1]) if count},
            details=dict(database.rows(details)),
            lists=dict(
                database.rows("SELECT replace(status, 'failed', 'partial'), count(*) FROM lists GROUP BY 1")
            ),
            first=first,
            last=last,
            undated=bool(undated),
            kept_out=database.get("kept_out", {}) | excluded,
            forgotten=left_out.get("forgotten", 0),
            deleted=database.count_deleted(),
            not_before=database.get("not_before", 0.0),
        )
