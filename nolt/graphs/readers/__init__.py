"""Graph files. ``docs/file-formats.md`` gives the rules.

``read_graph`` unpacks and decodes a file with ``io``, and has ``formats`` or ``tables`` parse it.
"""

from nolt.graphs.readers.read import read_graph

__all__ = ["read_graph"]
