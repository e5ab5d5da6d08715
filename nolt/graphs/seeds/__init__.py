"""Seeds as people keep them: lists, tables and bibliographies. ``docs/file-formats.md`` gives the rules."""

from nolt.graphs.seeds.identifiers import clean_seed
from nolt.graphs.seeds.names import read_names
from nolt.graphs.seeds.read import read_seed_file

__all__ = ["clean_seed", "read_names", "read_seed_file"]
