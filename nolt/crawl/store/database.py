"""The store's SQLite file: opening and locking it, the queries that readers share, and checks for damage."""

import json
import logging
import os
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from nolt.core.errors import NoltError
from nolt.core.formatting import counted
from nolt.core.pages import DELETED, NodeId
from nolt.crawl.events import KINDS, Judged, SettingsChanged
from nolt.crawl.rules import limit_names
from nolt.crawl.store.migration import upgrade
from nolt.crawl.store.schema import APPLICATION_ID, FORMAT_VERSION, from_sql, to_sql
from nolt.runs.summary import FAILED, INTERRUPTED

log = logging.getLogger("nolt")

_CLOSED = "This crawl is closed. Open its store again to go on."
# The keys of ``Database.info`` with their defaults, by where they are stored.
_INFO: dict[str, Any] = {"source": {}, "requests": 0, "seconds": 0.0, "edge_fields": [], "link": ""}
_USED: dict[str, Any] = {"learner": "", "reward": "", "rule": None, "text": []}
_SETTINGS: dict[str, Any] = {"unit": "node", "about": None, "max_depth": None, "only": None}
#: Events that show that a run did something, as against merely opening the store.
WORK = "kind IN ('page', 'failed', 'answered', 'judged')"
#: For each table, how many rows are missing. nolt numbers them without gaps, and other rows name them.
_MISSING = {
    "nodes": "SELECT max(coalesce(max(n), 0), (SELECT coalesce(max(node), 0) FROM listed), "
    "(SELECT coalesce(max(node), 0) FROM seeds), (SELECT coalesce(max(node), 0) FROM given_nodes)) "
    "- count(*) FROM nodes",
    "events": "SELECT coalesce(max(n), 0) - count(*) FROM events",
    "listed": "SELECT total(gap) FROM "
    "(SELECT max(position) - count(*) AS gap FROM listed WHERE page > 0 GROUP BY page)",
}

Result = TypeVar("Result")


class EmptyStore(NoltError):
    """The file has no table yet, as after a kill while it was being made."""


def locate(path: str | Path) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise NoltError(f"A store is named by a file's path, such as crawl.db, not by {path!r:.80}.")
    return Path(path).expanduser().resolve()


def exists(path: str | Path | None) -> bool:
    return path is not None and locate(path).exists()


class Database:
    """An open store. A writer holds a lock that the system frees when its process dies, however it does.

    ``path=None`` keeps everything in memory.
    """

    def __init__(self, path: str | Path | None, *, write: bool) -> None:
        self.path = None if path is None else locate(path)
        self._lock: FileLock | None = None
        self._connection: sqlite3.Connection | None = None
        try:
            with self._explained():
                self._open(write)
        except BaseException:
            self.close()
            raise

    def _open(self, write: bool) -> None:
        path, address = self.path, ":memory:"
        if path is not None:
            if path.is_dir() or not (write or path.is_file()):
                raise NoltError(f"{path} is not a file. Give the path of a crawl's store, such as crawl.db.")
            if write:
                path.parent.mkdir(parents=True, exist_ok=True)
                # nolt status takes the lock for a moment, hence the short wait.
                self._lock = FileLock(f"{path}.lock", timeout=0.3, thread_local=False)
                self._lock.acquire()
            elif Path(f"{path}-journal").exists():  # A kill has left it, and only a writer can roll it back.
                with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=30)) as sql:
                    sql.execute("PRAGMA user_version")
            address = f"{path.as_uri()}?mode={'rwc' if write else 'ro'}"
        sql = sqlite3.connect(address, uri=True, timeout=30, isolation_level=None, check_same_thread=False)
        try:
            version = self._check_format(sql, write)
        except BaseException:
            sql.close()  # Not through close(): a file that is refused must stay untouched.
            raise
        self._connection = sql
        if write:
            sql.execute("PRAGMA journal_mode = WAL")
            sql.execute("PRAGMA synchronous = NORMAL")
        elif version < FORMAT_VERSION:  # Reading changes nothing, so it upgrades a temporary copy.
            with closing(sql):
                self._connection = sqlite3.connect("", isolation_level=None, check_same_thread=False)
                sql.backup(self._connection)
        if version < FORMAT_VERSION:
            upgrade(self._connection, version)

    def _check_format(self, sql: sqlite3.Connection, write: bool) -> int:
        """The file's format version; 0 if it is still empty."""
        (owner,) = sql.execute("PRAGMA application_id").fetchone()
        (version,) = sql.execute("PRAGMA user_version").fetchone()
        (tables,) = sql.execute("SELECT count(*) FROM sqlite_master").fetchone()
        if not (tables or write):
            raise EmptyStore(f"{self.path} holds nothing yet. Run its crawl or review first.")
        if tables and owner != APPLICATION_ID:
            raise NoltError(f"{self.path} is not a crawl's store. Choose another path for the store.")
        if version > FORMAT_VERSION:
            raise NoltError(
                f"{self.path} has format version {version}, which is newer than this nolt reads "
                f"({FORMAT_VERSION}). Upgrade nolt. The store was not changed."
            )
        return version if tables else 0

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the errors of SQLite, the lock and the disk into messages that say what to do."""
        try:
            yield
        except Timeout:
            raise NoltError(
                f"{self.path} is in use by another crawl. Let it end or close it, or choose another store."
            ) from None
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_NOTADB":
                advice = "It is not a crawl's store. Choose another path for the store."
            elif code.startswith("SQLITE_CORRUPT"):
                advice = "It is damaged. Restore a copy, or try the sqlite3 command .recover."
            elif code.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or getattr(error, "errno", 0) == 28:
                advice = "The disk seems full. Free some space: all that was stored is kept, and resumes."
            else:
                advice = "Check that it is a store, that you may write there, and that nothing else holds it."
            raise NoltError(f"Cannot use the store {self.path} ({error}). {advice}") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and one consistent view. Inside another transaction, a part of that."""
        sql = self._connection
        if sql is None:
            raise NoltError(_CLOSED)
        if sql.in_transaction:
            yield sql
            return
        with self._explained(), sql:
            sql.execute("BEGIN")
            yield sql

    def copy_to(self, other: "Database") -> None:
        assert self._connection is not None and other._connection is not None
        with self._explained():
            self._connection.backup(other._connection)

    def rows(self, query: str, *values: Any) -> list[Any]:
        """One statement, which outside a transaction is its own."""
        if (sql := self._connection) is None:
            raise NoltError(_CLOSED)
        try:
            return sql.execute(query, values).fetchall()
        except sqlite3.Error:
            if sql.in_transaction:
                raise
            with self._explained():
                raise

    def value(self, query: str, *values: Any) -> Any:
        """The first column of the first row; ``None`` if there is none."""
        found = self.rows(query, *values)
        return found[0][0] if found else None

    def events(self, where: str, *values: Any) -> Iterator[Any]:
        """The events that meet a condition and have not been retracted, oldest first."""
        for kind, data, node, about, side, n, time in self.rows(
            "SELECT kind, data, id, about, side, standing.n, time "
            f"FROM standing LEFT JOIN nodes ON nodes.n = node WHERE {where} ORDER BY standing.n",
            *values,
        ):
            yield KINDS[kind](node=from_sql(node), about=about, side=side, n=n, time=time, **json.loads(data))

    def seeds(self) -> list[NodeId]:
        query = "SELECT id FROM seeds JOIN nodes ON nodes.n = node GROUP BY node ORDER BY min(seeds.n)"
        return [from_sql(row[0]) for row in self.rows(query)]

    def count_asked(self) -> int:
        """The nodes that the budget has paid for."""
        asked = self.value("SELECT count(DISTINCT node) FROM standing WHERE kind = 'asked'")
        return int(asked + self.get("forgotten_asks", 0))

    def count_deleted(self) -> int:
        return int(
            self.value("SELECT count(*) FROM nodes WHERE status != 'unprobed' AND detail = ?", DELETED)
        )

    def has_no_answers(self) -> bool:
        """Whether the store holds no answer, no verdict and no graph of the user's."""
        return not self.rows(
            "SELECT 1 FROM listed UNION ALL SELECT 1 FROM given_nodes "
            "UNION ALL SELECT 1 FROM nodes WHERE status = 'probed' "
            "UNION ALL SELECT 1 FROM standing WHERE kind IN ('judged', 'forgot') LIMIT 1"
        )

    def has_writer(self) -> bool:
        """Whether a crawl has the store open now."""
        if not Path(f"{self.path}.lock").exists():
            return False
        try:
            with FileLock(f"{self.path}.lock", blocking=False):
                return False
        except OSError as error:
            return isinstance(error, Timeout)

    def configurations(self) -> list[SettingsChanged]:
        """Each change of settings, oldest first."""
        return list(self.events("node IS NULL AND kind = 'configured'"))

    def verdicts(self, node: NodeId | None = None) -> list[Judged]:
        """Those that have not been retracted, on one node or on all, oldest first."""
        if node is None:
            return list(self.events("kind = 'judged'"))
        return list(self.events("id = ? AND kind = 'judged'", to_sql(node)))

    def measured_limits(self) -> dict[int, str]:
        """The scope's limits by their bits in ``nodes.kept_out``; empty if that column is out of date."""
        limits = limit_names(self.info())
        return limits if list(limits.values()) == self.get("kept_out_by") else {}

    def last_work(self) -> int:
        """The number of the last event that shows work; 0 if there is none."""
        return int(self.value(f"SELECT n FROM events WHERE {WORK} ORDER BY n DESC LIMIT 1") or 0)

    def in_force(self) -> SettingsChanged:
        """The settings under which the latest work was done. A crawl that did nothing is passed over."""
        changes, last_work = self.configurations() or [SettingsChanged()], self.last_work()
        if not last_work or changes[-1].job == "screen":
            return changes[-1]
        return next((change for change in reversed(changes) if change.n < last_work), changes[0])

    def is_review(self) -> bool:
        """Whether it is a review. One in format 2 logged a crawl's steps, and counts only once resumed."""
        return self.in_force().job == "screen" and "version" in self.in_force().used

    def stop_reason(self) -> str:
        """Why the last run that did any work ended; empty if it was killed, or has not ended."""
        last_work = self.last_work()
        later = [change.n for change in self.configurations() if change.n > last_work > 0]
        query = "node IS NULL AND kind = 'stopped' AND standing.n BETWEEN ? AND ?"
        reasons = [event.reason for event in self.events(query, last_work, min(later, default=1 << 62))]
        # A run that only finds the work done may complete a broken one, but it cannot break a complete one.
        complete = [reason for reason in reasons if reason not in (FAILED, INTERRUPTED)]
        return str((complete or reasons or [""])[-1])

    def info(self) -> dict[str, Any]:
        """The source, what has been spent, and the main settings that are in force."""
        change = self.in_force()
        info = {key: self.get(key, default) for key, default in _INFO.items()}
        info |= {key: change.used.get(key, default) for key, default in _USED.items()}
        info |= {key: change.settings.get(key, default) for key, default in _SETTINGS.items()}
        return info | {"only": info["only"] or [], "stop_reason": self.stop_reason()}

    def get(self, key: str, default: Any = None) -> Any:
        """A value from the table ``meta``."""
        found = self.rows("SELECT value FROM meta WHERE key = ?", key)
        return json.loads(found[0][0]) if found else default

    def put(self, **values: Any) -> None:
        pairs = [(key, json.dumps(value)) for key, value in values.items()]
        with self.transaction() as sql:
            sql.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", pairs)

    def close(self) -> None:
        sql, self._connection = self._connection, None
        if sql is not None:
            if self._lock is not None:
                with suppress(sqlite3.Error):  # Leave one file, which also opens from a read-only folder.
                    sql.execute("PRAGMA busy_timeout = 0")
                    sql.execute("PRAGMA journal_mode = DELETE")
            sql.close()
        if self._lock is not None:
            self._lock.release()


@contextmanager
def opened_store(path: str | Path) -> Iterator[Database]:
    """Open a store for reading, with a warning if it is damaged."""
    with closing(Database(path, write=False)) as database:
        if lost := damage(database):
            log.warning("%s What depends on those is left out.", lost)
        yield database


def gaps(database: Database) -> Counter[str]:
    """For each table, the number of rows that are missing from its numbering."""
    return Counter({table: int(database.value(query)) for table, query in _MISSING.items()})


def damage(database: Database) -> str:
    """A sentence that names what is missing; empty for a whole store."""
    missing = gaps(database) - Counter(database.get("gaps", {}))  # those that forgetting has made
    missing += Counter(database.get("lost", {}))  # what it lacked when it was upgraded
    lost = [f"{counted(count, 'row')} of the table {table}" for table, count in missing.items()]
    return f"{database.path or 'The store'} is damaged: it lacks {' and '.join(lost)}." if lost else ""


def check_whole(database: Database) -> None:
    """Refuse a damaged store, since a learner cannot be rebuilt from a log with holes."""
    if lost := damage(database):
        raise NoltError(
            f"{lost} What is whole can still be exported and read, but the crawl cannot go on. "
            "Restore a copy, or start another store from the exported edges with graph=file."
        )


def peek(path: str | Path | None, read: Callable[[Database], Result]) -> Result | None:
    """What ``read`` finds in a store that may not exist yet; ``None`` if it does not."""
    if exists(path):
        with suppress(EmptyStore), closing(Database(path, write=False)) as database:
            return read(database)
    return None
