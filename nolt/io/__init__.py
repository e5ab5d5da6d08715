"""Users' files, read by the rules that ``docs/file-formats.md`` states.

A file is unpacked by ``unpack`` and decoded by ``text``. Every table, whether of edges, labels, vectors,
seeds or records, then goes through ``table.read_table``. ``formats`` picks the reader of a graph's file.
"""
