"""The crawl's SQLite file. All SQL lives here, and nothing here imports torch."""
