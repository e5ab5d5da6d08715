"""The one summary of a store's log. Every count and sentence about a crawl is made from it.

No query here reads every edge, or every node's attributes, so a large store answers quickly.
"""

import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from nolt.core.pages import NodeId
from nolt.crawl.events import SettingsChanged
from nolt.crawl.store.database import WORK, Database
from nolt.crawl.store.schema import from_sql

RECENT_STEPS, TOP_NODES = 50, 20
_COUNT_NAME = re.compile("follower|friend|degree|citation|fans|subscriber|neighbo|connection", re.IGNORECASE)
_TOUCHED = "status != 'unprobed'"


class Stage(NamedTuple):
    """The work that was done under one set of settings.

    Attributes:
        settings: ``None`` where the store did not yet record them.
        end: the number of the first event after it.
        requests, nodes: the requests that it made, and the nodes that answered it.
        decisions: the verdicts that were given in it, imported ones aside.
    """

    settings: SettingsChanged | None
    end: int
    requests: int
    nodes: int
    decisions: int


class Seeds(NamedTuple):
    """The seeds that the crawl began with, those that were added later, and those not yet queried."""

    first: list[NodeId]
    later: list[NodeId]
    waiting: list[NodeId]


class Recent(NamedTuple):
    """What the last few steps earned, and the pages that they took."""

    steps: int
    reward: float
    pages: int


class Coverage(NamedTuple):
    """For the ``nodes`` whose lists were begun, the entries that the service states and those read."""

    nodes: int
    stated: int
    read: int


class TopNode(NamedTuple):
    id: NodeId
    name: str
    stated: float
    status: str


@dataclass(frozen=True)
class Summary:
    """What ``nolt status``, a run folder, a report and a methods paragraph say of a crawl.

    Attributes:
        info: the source, the requests, why the work stopped, and the settings that are in force.
        stages: the work, oldest first. Settings under which nothing was done have no stage.
        next_run: the settings with which the store goes on.
        nodes_asked, removed_asks: the nodes that the budget has paid for, and those that were removed.
        statuses, lists: how many nodes, and how many of the lists that were begun, have each status.
        details: the reasons for the nodes' statuses, and how often each was given, commonest first.
        first, last: when the first and the last page was read; ``None`` if no page has a date.
        undated: whether some pages were read before the store kept dates.
        kept_out: for each limit of the scope, the nodes that it keeps from being queried.
        forgotten: the nodes that were removed on request.
        deleted: the missing nodes that lists named although the service had deleted them.
        not_before: the end of a wait that the service asked for, in seconds since 1970.
        top_by, top: the attribute in which the service counts a node's ties, and the nodes with the most.
    """

    store_id: str
    info: dict[str, Any]
    stages: list[Stage]
    next_run: SettingsChanged
    seeds: Seeds
    starting_nodes: int
    steps: int
    nodes_asked: int
    removed_asks: int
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
    is_running: bool
    recent: Recent
    coverage: Coverage
    top_by: str | None
    top: list[TopNode]

    @property
    def nodes(self) -> int:
        return sum(self.statuses.values()) - self.deleted

    @property
    def is_finished(self) -> bool:
        """Whether the crawl went as far as it was meant to."""
        return self.info["stop_reason"] in ("budget_spent", "nothing_left_to_probe")

    @property
    def budget(self) -> int | None:
        """The budget under which the latest work was done."""
        last = self.stages[-1].settings if self.stages else self.next_run
        return last.settings.get("budget") if last else None


def summarize(database: Database) -> Summary:
    with database.transaction():
        info, changes = database.info(), database.configurations()
        statuses = dict(database.rows(f"SELECT status, count(*) FROM nodes WHERE {_TOUCHED} GROUP BY 1"))
        statuses["unprobed"] = database.value("SELECT count(*) FROM nodes") - sum(statuses.values())
        pages = "SELECT min(time), max(time), count(*) > count(time) FROM events WHERE kind = 'page'"
        first, last, undated = database.rows(pages)[0]
        left_out = dict(database.rows("SELECT reason, sum(met) FROM left_out GROUP BY 1"))
        excluded = {"exclude": left_out["excluded"]} if "excluded" in left_out else {}
        details = f"SELECT detail, count(*) FROM nodes WHERE {_TOUCHED} AND detail != '' GROUP BY 1"
        lists = "SELECT replace(status, 'failed', 'partial'), count(*) FROM lists GROUP BY 1"
        length_fields, top_by = _count_fields(database)
        return Summary(
            store_id=database.get("id", ""),
            info=info,
            stages=_stages(database, changes, info["requests"]),
            next_run=(changes or [SettingsChanged()])[-1],
            seeds=_seeds(database),
            starting_nodes=database.value("SELECT count(*) FROM given_nodes"),
            steps=database.value("SELECT count(*) FROM events WHERE kind = 'answered'"),
            nodes_asked=database.count_asked(),
            removed_asks=database.get("forgotten_asks", 0),
            statuses={name: count for name, count in Counter(statuses).most_common() if count},
            details=dict(database.rows(f"{details} ORDER BY 2 DESC, min(n)")),
            lists=dict(database.rows(lists)),
            first=first,
            last=last,
            undated=bool(undated),
            kept_out=_kept_out(database) | excluded,
            forgotten=left_out.get("forgotten", 0),
            deleted=database.count_deleted(),
            not_before=database.get("not_before", 0.0),
            is_running=database.has_writer(),
            recent=_recent(database),
            coverage=_coverage(database, length_fields),
            top_by=top_by,
            top=_top_nodes(database, top_by) if top_by else [],
        )


def _stages(database: Database, changes: list[SettingsChanged], requests: int) -> list[Stage]:
    """Split the log at each change of settings. A seed's look-up counts with the stage before it."""
    query = (
        f"SELECT count(*) FILTER (WHERE {WORK}), count(DISTINCT node) FILTER (WHERE kind = 'answered'), "
        "count(*) FILTER (WHERE kind = 'judged' AND NOT coalesce(json_extract(data, '$.imported'), 0)) "
        "FROM events WHERE n > ? AND n < ?"
    )
    starts, ends = [0, *(change.n for change in changes)], [*(change.n for change in changes), 1 << 62]
    # Formats 1 and 2 kept only their last run's settings. Those have no version, and follow the work.
    earliest = changes[0] if changes and "version" not in changes[0].used else None
    stages: list[Stage] = []
    for change, start, end in zip([earliest, *changes], starts, ends, strict=True):
        work, nodes, decisions = database.rows(query, start, end)[0]
        if work:
            stages.append(Stage(change, end, 0, nodes, decisions))
    spent = [0, *(stage.settings.requests for stage in stages[1:] if stage.settings), requests]
    return [stage._replace(requests=spent[i + 1] - spent[i]) for i, stage in enumerate(stages)]


def _seeds(database: Database) -> Seeds:
    chosen = "SELECT n FROM events WHERE kind = 'asked' AND json_extract(data, '$.chosen') ORDER BY n LIMIT 1"
    first_choice, seeds = database.value(chosen) or 1 << 62, Seeds([], [], [])
    for node, asked, was_chosen in database.rows(
        "SELECT id, min(standing.n), json_extract(data, '$.chosen') FROM seeds "
        "JOIN nodes ON nodes.n = seeds.node "
        "LEFT JOIN standing ON standing.node = nodes.n AND kind IN ('asked', 'page') "
        "GROUP BY nodes.n ORDER BY seeds.n"
    ):
        if asked is None:
            seeds.waiting.append(from_sql(node))
        elif not was_chosen:  # Otherwise the crawl had come to it before it was named as a seed.
            (seeds.first if asked < first_choice else seeds.later).append(from_sql(node))
    return seeds


def _kept_out(database: Database) -> dict[str, int]:
    groups = database.rows("SELECT kept_out, count(*) FROM nodes WHERE kept_out > 0 GROUP BY 1")
    limits = database.measured_limits().items()
    return {name: sum(count for broken, count in groups if broken & bit) for bit, name in limits}


def _recent(database: Database) -> Recent:
    """The latest steps, as far back as the reward has stayed the same."""
    reward = database.in_force().used.get("reward")
    changes = [change for change in database.configurations() if change.n < database.last_work()]
    others = [later.n for change, later in pairwise(changes) if change.used.get("reward") != reward]
    steps, earned, pages = database.rows(
        "SELECT count(*), total(json_extract(data, '$.reward')), total(json_extract(data, '$.pages')) "
        "FROM (SELECT data FROM events WHERE kind = 'answered' AND n > ? ORDER BY n DESC LIMIT ?)",
        *(max(others, default=0), RECENT_STEPS),
    )[0]
    return Recent(steps, earned, int(pages))


def _count_fields(database: Database) -> tuple[dict[str, str], str | None]:
    """For each side the attribute that states a list's length, and the one by which nodes are ranked.

    Where the service documents none, it is the attribute that equals the length of most lists.
    """
    fields = dict(database.in_force().used.get("length_fields", {}))
    matches, lists, numbers = defaultdict[str, Counter[str]](Counter), Counter[str](), dict[str, None]()
    for side, length, text in database.rows(
        "SELECT side, iif(lists.status = 'complete', read, length), attributes FROM lists CROSS JOIN nodes "
        "ON n = node WHERE attributes IS NOT NULL "
        "AND (length > 0 OR (lists.status = 'complete' AND read)) LIMIT 500"
    ):
        lists[side] += 1
        matches[side].update(name for name, value in json.loads(text).items() if value == length)
    for side, counts in matches.items():
        for name, count in counts.most_common(1):
            if count >= 3 and 2 * count > lists[side]:
                fields.setdefault(side, name)
    for (text,) in database.rows("SELECT attributes FROM nodes WHERE n <= 500 AND attributes IS NOT NULL"):
        numbers |= {name: None for name, value in json.loads(text).items() if type(value) is int}
    return fields, fields.get("in") or next(filter(_COUNT_NAME.search, numbers), fields.get("out"))


def _attribute(name: str) -> str:
    """SQL for a node's attribute. An index serves a query only if the name stands in its text."""
    path = '$."' + name.replace('"', "").replace("\0", "").replace("'", "''") + '"'
    return f"json_extract(attributes, '{path}')"


def _coverage(database: Database, length_fields: dict[str, str]) -> Coverage:
    nodes = stated = read = 0
    for side in database.in_force().used.get("lists", ()):
        field = _attribute(length_fields[side]) if side in length_fields else "NULL"
        count, side_stated, side_read = database.rows(
            "SELECT count(*), total(stated), total(min(read, stated)) FROM ("
            f"SELECT coalesce(length, {field}) AS stated, "
            "coalesce(read, 0) + coalesce(json_extract(paging, '$.left_out'), 0) AS read "
            "FROM (SELECT DISTINCT node AS begun FROM lists) CROSS JOIN nodes ON n = begun "
            "LEFT JOIN lists ON node = n AND side = ?) WHERE typeof(stated) = 'integer'",
            side,
        )[0]
        nodes, stated, read = max(nodes, count), stated + int(side_stated), read + int(side_read)
    return Coverage(nodes, stated, read)


def _top_nodes(database: Database, field: str) -> list[TopNode]:
    """The nodes with the largest ``field``. Counts that came outside any list are only in the log."""
    count = _attribute(field)
    is_number = "{0} >= 0 AND {0} < 1e300"  # In SQLite, text is greater than any number.
    listed = f"SELECT n, {count} FROM nodes WHERE {is_number.format(count)} ORDER BY 2 DESC LIMIT ?"
    described = (
        f"SELECT node, max({count}) AS most FROM (SELECT node, json_extract(data, '$.added') AS attributes "
        f"FROM events WHERE kind = 'described') GROUP BY 1 HAVING {is_number.format('most')} "
        "ORDER BY 2 DESC LIMIT ?"
    )
    counts = Counter(dict(database.rows(described, TOP_NODES) + database.rows(listed, TOP_NODES)))
    name = f"coalesce({', '.join(map(_attribute, ('title', 'name', 'handle')))}, '')"
    top = []
    for row, stated in counts.most_common(TOP_NODES):
        for node, title, status in database.rows(f"SELECT id, {name}, status FROM nodes WHERE n = ?", row):
            top.append(TopNode(from_sql(node), str(title), stated, status))
    return top


def index_counts(database: Database) -> None:
    """Let later summaries find the top nodes without reading all of them."""
    if (field := _count_fields(database)[1]) is not None and database.get("indexed") != field:
        with database.transaction() as sql:
            sql.execute("DROP INDEX IF EXISTS nodes_by_count")
            sql.execute(f"CREATE INDEX nodes_by_count ON nodes ({_attribute(field)})")
            database.put(indexed=field)
