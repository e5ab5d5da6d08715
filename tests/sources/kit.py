"""Crawls and single lists without the services' own pace, so that every sleep of a test has a cause."""

from contextlib import contextmanager

from nolt.sources.pacer import Pacer
from tests.crawl import kit


def run(service, *args, source=(), **options):
    return kit.run(service, *args, source={"interval": 0} | dict(source), **options)


@contextmanager
def opened(service, pacer=(), **options):
    source = kit.source_for(service, **{"interval": 0} | options)
    source.open(Pacer(clock=service.clock, sleep=service.clock.sleep, **dict(pacer)))
    try:
        yield source
    finally:
        source.close()


def read_list(source, node, side="out", cursor=None):
    """The records of a whole list, and why it was cut, if it was."""
    records = []
    for _ in range(1000):
        page = source.page(node, side, cursor)
        records += page.records
        if page.cut or (cursor := page.next) is None:
            return records, page.cut
    raise AssertionError("The list never ends.")
