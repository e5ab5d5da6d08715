"""Who plays whom in the league, and where."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from nolt.core.parts import BUILT_IN

GENERATED = ("er", "ba", "bter", "lfr", "regular")
TUNING = ("cora", "caida", "hepth")
HELD_OUT = ("enron", "higgs", "lastfm")
GRAPHS = GENERATED + TUNING + HELD_OUT
STARTS = ("node", "walk", "seed")
YARDSTICK = "clairvoyant"

#: Scout with one part taken away.
ABLATIONS: dict[str, dict[str, Any]] = {
    "scout_no_prior": {"prior": False},
    "scout_no_online": {"refit_every": 0},
    "scout_no_roam": {"roam": 0},
}


class Division(NamedTuple):
    graphs: tuple[str, ...]
    starts: tuple[str, ...]
    players: tuple[str, ...]
    reward: str = "new_nodes"
    wrapper: str | None = None


_FEW = ("scout", "htr", "linear", "high_degree", "random", "breadth_first")
DIVISIONS = {
    "main": Division(GRAPHS, STARTS, tuple(BUILT_IN["learner"])),
    "target": Division(("cora", "lastfm"), ("node", "seed"), (*_FEW, YARDSTICK), "target"),
    "new_edges": Division(("cora", "lfr"), ("node",), (*_FEW, YARDSTICK), "new_edges"),
    **{name: Division(("cora",), ("node",), _FEW, wrapper=name) for name in BUILT_IN["oracle"]},
    "ablation": Division(("cora",), ("node", "seed"), tuple(ABLATIONS)),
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
