"""Match results as one long table."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nolt.analysis.intervals import COUNT, mean_interval, paired_gain
from nolt.runs.tables import Row
from scripts.measure.league.plan import DIVISIONS, VARIANTS, YARDSTICK, Match

CHECKPOINTS = (10, 50, 100)  # per cent of the budget


def standings(results: dict[Match, np.ndarray]) -> list[Row]:
    """A row for each match and checkpoint."""
    places: dict[tuple[str, ...], dict[str, np.ndarray]] = defaultdict(dict)
    for match, curves in results.items():
        places[DIVISIONS[match.division].joins or match.division, match.graph, match.start][match.player] = (
            curves
        )
    return [
        {"division": division, "graph": graph, "start": start, **row}
        for (division, graph, start), players in places.items()
        for row in _place(players)
    ]


def _place(players: dict[str, np.ndarray]) -> Iterator[Row]:
    for checkpoint in CHECKPOINTS:
        probes = max(1, next(iter(players.values())).shape[1] * checkpoint // 100)
        found = {player: curves[:, probes - 1] for player, curves in players.items()}
        for player, ours in found.items():
            row = {"player": player, "checkpoint": checkpoint, "probes": probes}
            row |= mean_interval(ours, COUNT).columns("reward")
            rivals = [name for name in found if name not in (player, YARDSTICK, *VARIANTS)]
            if rivals:
                best = max(rivals, key=lambda name: found[name].mean())
                row |= {"best_other": best, **paired_gain(ours, found[best]).columns("over_best_other")}
            if player in VARIANTS and "scout" in found:
                row |= paired_gain(ours, found["scout"]).columns("over_scout")
            if "htr" in found:
                row |= paired_gain(ours, found["htr"]).columns("over_htr")
                if YARDSTICK in found:
                    closed = paired_gain(ours - found["htr"], found[YARDSTICK] - found["htr"])
                    row |= {key: value + 1 for key, value in closed.columns("gap_closed").items()}
                if checkpoint == 100:
                    row["probes_to_match_htr"] = probes_to_reach(players[player], found["htr"].mean())
            yield row


def probes_to_reach(curves: np.ndarray, count: float) -> float:
    """The first probe at which the mean curve reaches ``count``; NaN if it never does."""
    reached = np.flatnonzero(curves.mean(axis=0) >= count)
    return float(reached[0] + 1) if len(reached) else math.nan
