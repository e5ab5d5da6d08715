"""The columns of ``ObservedGraph.nodes`` and the slots of ``ObservedGraph.counts``.

A node's counts share one row, and so one cache line.
"""

START = 0  # where the node's neighbours begin in the adjacency pool
DEGREE = 1
ROOM = 2  # how many neighbours fit there
PLACE = 3  # position in the frontier, or -1 for a node that is no candidate
PROBES = 4  # answers received for the node
FOUND = 5  # the step that revealed it; 0 in the first sample
PROBED_AT = 6  # the step of its first answer
FIRST_DEGREE = 7  # its degree in the first sample
PROBED_NEIGHBORS = 8
TARGET_NEIGHBORS = 9  # probed neighbours that are targets
LOST = 10  # its edges that other nodes' probes revealed
LABEL = 11  # 1 target, 0 none, -1 unknown
STAMP = 12  # scratch mark for set tests
WIDTH = 16

SIZE, EDGES, OPEN, USED, CLOCK, SHUFFLE = range(6)
