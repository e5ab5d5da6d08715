"""``nolt status``: where a crawl stands. It imports neither torch nor Hydra, so that it answers at once."""

from contextlib import closing

from nolt.cli.store_arguments import store_arguments
from nolt.core.formatting import printable, show
from nolt.crawl.store.database import Database
from nolt.crawl.summary import summarize
from nolt.crawl.summary_text import status_lines

USAGE = """nolt status store=crawl.db

Says where a crawl or a review stands, also while it is running. It changes nothing."""


def main(argv: list[str]) -> None:
    with closing(Database(store_arguments(argv, USAGE)["store"], write=False)) as database:
        if database.is_review():
            from nolt.review import summary_text
            from nolt.review.summary import summarize_review

            lines = summary_text.status_lines(summarize_review(database))
        else:
            lines = status_lines(summarize(database))
    for name, text in {"Store": database.path, **lines}.items():
        show(f"{name + ':':9}{printable(str(text))}")
