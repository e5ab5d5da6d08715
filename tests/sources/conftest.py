from tests.crawl.kit import serve  # noqa: F401
