"""The crawl's SQLite file. Nothing here imports torch.

``Database`` opens one, and is all that a reader needs. A writer's ``Store`` adds the log to it, by way of
``Exclusions`` and ``NodeTables``.
"""
