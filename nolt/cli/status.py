"""``nolt status``: where a crawl stands. It imports neither torch nor Hydra, so that it answers at once."""

import time
from contextlib import closing
from datetime import UTC, datetime

from nolt.cli.store_arguments import store_arguments
from nolt.core.formatting import counted
from nolt.crawl.methods import STOPS, dates_of, gaps_of, scope_of, source_of
from nolt.crawl.store.database import Database
from nolt.crawl.store.records import is_review
from nolt.crawl.store.summary import Summary, summarize
from nolt.review.account import account_of

USAGE = """nolt status store=crawl.db

Says where a crawl stands, also while it is running. It changes nothing."""


def main(argv: list[str]) -> None:
    with closing(Database(store_arguments(argv, USAGE)["store"], write=False)) as database:
        summary, running = summarize(database), database.has_writer()
        review = account_of(database) if is_review(database) else None
    info, source = summary.info, f"{source_of(summary.info)}, {dates_of(summary)}"
    state, requests = _state(summary, running), counted(info["requests"], "request")
    if review is not None:
        lines = {
            "Source": source,
            "State": state if running else "not open",
            "Spent": requests,
            "Review": review.tally(),
        }
    else:
        budget = (summary.settings or [{}])[-1].get("budget")
        statuses = ", ".join(f"{count:,} {status}" for status, count in summary.statuses.items())
        spent = f"{requests} for {counted(summary.nodes_asked, 'node')}"
        lines = {
            "State": state,
            "Source": source,
            "Learner": f"{info['learner']}, from {counted(len(summary.seeds), 'seed')}",
            "Spent": spent + (f", of a budget of {counted(budget, info['unit'])}" if budget else ""),
            "Nodes": f"{summary.nodes:,} ({statuses})",
            "Lists": gaps_of(summary),
            "Scope": scope_of(summary),
        }
    for name, text in {"Store": database.path, **lines}.items():
        print(f"{name + ':':9}{''.join(c if c.isprintable() else ' ' for c in str(text))}")


def _state(summary: Summary, running: bool) -> str:
    stop, wait = STOPS.get(summary.info["stop_reason"]), ""
    if summary.not_before > time.time() + 1:
        wait = (
            "; the service allows the next request at "
            f"{datetime.fromtimestamp(summary.not_before, UTC):%F %T} UTC"
        )
    if running:
        return f"running{wait}"
    return (f"stopped, because {stop}" if stop else "stopped, and no reason was recorded") + wait
