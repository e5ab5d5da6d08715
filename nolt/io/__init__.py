"""Users' files, read by the rules that ``docs/file-formats.md`` states.

A file is unpacked by ``unpack`` and decoded by ``text``. Every table then goes through ``table.read_table``,
and is given its meaning by one of these:

- ``edges``, ``neighbors`` or ``matrices``, as ``layouts`` decides, unless ``doubts`` refuses it;
- ``node_tables``, for labels, text and vectors;
- ``seeds``, and ``bibliography`` for a review's records.

Graph files that are no tables are read by ``documents``, ``json_graph``, ``arrays`` and ``folders``.
"""
