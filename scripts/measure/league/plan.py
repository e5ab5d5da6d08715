"""Who plays whom in the league, and where."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from nolt.core.parts import BUILT_IN, Part, part
from nolt.learners.scout import Scout

GENERATED = ("er", "ba", "bter", "lfr", "regular")
REAL = ("cora", "caida", "hepth", "enron", "higgs", "lastfm")
GRAPHS = GENERATED + REAL
#: Graphs with their direction: a data set's name, or a file in ``NOLT_DATA_DIR``.
DIRECTED = {
    "cora_directed": "cora",
    "higgs_directed": "higgs",
    "cit_hepth": "directed/cit-HepTh.csv.gz",
    "twitter_politics": "directed/twitter-politics.csv.gz",
}
HELD_OUT = ("enron", "lastfm", "twitter_politics")
STARTS = ("node", "walk", "seed")
YARDSTICK = "clairvoyant"
COUNT_RULES = ("by_count", "fill")
REQUESTS = 500  # the budget of a division that counts requests


class NodeScout(Scout):
    """Ranks whole nodes even where the budget counts requests, and reads each node's lists in turn."""


#: Scout with one thing changed, as arguments of ``nolt.run``. These are not counted as rivals.
VARIANTS: dict[str, dict[str, Any]] = {
    "scout_no_prior": {"learner": part("learner", "scout", prior=False)},
    "scout_no_online": {"learner": part("learner", "scout", refit_every=0)},
    "scout_no_roam": {"learner": part("learner", "scout", roam=0)},
    "scout_8_in_flight": {"learner": "scout", "concurrency": 8},
    "scout_by_node": {"learner": NodeScout},
}


class Division(NamedTuple):
    """``joins`` names the division whose players these are compared with, if not their own."""

    graphs: tuple[str, ...]
    starts: tuple[str, ...]
    players: tuple[str, ...]
    reward: str = "new_nodes"
    oracle: Part | None = None
    unit: str = "node"
    joins: str | None = None


_FEW = ("scout", "htr", "linear", "high_degree", "random", "breadth_first")
_WHOLE_NODES = tuple(name for name in BUILT_IN["learner"] if name not in (*COUNT_RULES, "gnn"))
_BY_REQUEST = Division((*REAL, *DIRECTED), ("seed",), (), oracle="api", unit="request")
DIVISIONS = {
    "requests": _BY_REQUEST._replace(
        players=("scout", *COUNT_RULES, "breadth_first", YARDSTICK, "scout_8_in_flight")
    ),
    "no_counts": _BY_REQUEST._replace(
        players=("scout", "scout_by_node", *COUNT_RULES, "high_degree", "htr"),
        oracle=part("oracle", "api", counts=False),
    ),
    "main": Division(GRAPHS, STARTS, _WHOLE_NODES),
    "gnn": Division(("cora", "lastfm"), ("node",), ("gnn",), joins="main"),
    "ablation": Division(
        ("cora",), ("node", "seed"), ("scout_no_prior", "scout_no_online", "scout_no_roam"), joins="main"
    ),
    "target": Division(("cora", "lastfm"), ("node", "seed"), (*_FEW, YARDSTICK), "target"),
    "new_edges": Division(("cora", "lfr"), ("node",), (*_FEW, YARDSTICK), "new_edges"),
    **{
        name: Division(("cora",), ("node",), _FEW, oracle=name)
        for name in ("capped", "noisy", "flaky", "drifting")
    },
}


class Match(NamedTuple):
    """One player's trials at one place. All players there get the same first samples."""

    division: str
    graph: str
    start: str
    player: str


def matches(
    divisions: list[str], graphs: list[str], starts: list[str], players: list[str]
) -> Iterator[Match]:
    """The plan, cut down to the given names; an empty list keeps all."""

    def among(planned: Any, wanted: list[str]) -> list[str]:
        return [name for name in planned if not wanted or name in wanted]

    for name in among(DIVISIONS, divisions):
        division = DIVISIONS[name]
        for graph in among(division.graphs, graphs):
            for start in among(division.starts, starts):
                for player in among(division.players, players):
                    yield Match(name, graph, start, player)


def budget_for(nodes: int, most: int) -> int:
    """Never more than half the nodes: past that, every strategy has found nearly all of them."""
    return min(most, nodes // 200 * 100)
