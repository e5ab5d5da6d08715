"""The league's summary in Markdown, and its figure."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean

from nolt.analysis.drawing import legend, name_panel, panels, save
from nolt.analysis.style import PALETTE, short_label, style_of
from nolt.runs.tables import Row
from scripts.measure.league.plan import GRAPHS, HELD_OUT, STARTS, YARDSTICK
from scripts.measure.league.standings import CHECKPOINTS

TOLERANCE = -0.02  # scout's target: never further than this below the best other strategy
START_LABELS = {"node": "1% node sample", "walk": "1% walk sample", "seed": "single seed"}
_HEADINGS = [f"At {checkpoint}%" for checkpoint in CHECKPOINTS]


def summary(rows: list[Row]) -> str:
    scout = [row for row in rows if row["player"] == "scout" and "over_best_other" in row]
    main = [row for row in scout if row["division"] == "main"]
    ahead = sum(row["over_best_other"] > 0 for row in main)
    short = [row for row in main if row["over_best_other"] < TOLERANCE]
    parts = [
        f"Scout is first at {ahead} of {len(main)} checkpoints, and more than 2% behind at {len(short)}.",
        "## Scout over the best other strategy",
        _against_best(main),
        "## More than 2% behind",
        _table(
            ["Graph", "Start", "Probes", "Best", "Scout over it"],
            (
                [_graph(r), r["start"], f"{r['probes']:,}", r["best_other"], _share(r, "over_best_other")]
                for r in short
            ),
        ),
        "## Scout over HTR, from node samples",
        _against_htr([row for row in main if row["start"] == "node" and "over_htr" in row]),
        "## Per request, with counts",
        _per_request([row for row in rows if row["division"] == "requests" and row["checkpoint"] == 100]),
        "## No counts, other rewards, and imperfect answers",
        _against_best([row for row in scout if row["division"] not in ("main", "requests")]),
        "## Scout with one thing changed, over scout",
        _variants([row for row in rows if "over_scout" in row]),
    ]
    return "\n\n".join(parts) + "\n"


def _graph(row: Row) -> str:
    return short_label(row["graph"]).replace("*", r"\*") + "†" * (row["graph"] in HELD_OUT)


def _share(row: Row, name: str) -> str:
    mean, low, high = (100 * row.get(name + end, math.nan) for end in ("", "_low", "_high"))
    return "n/a" if math.isnan(mean) else f"{mean:+.1f}% [{low:+.1f}, {high:+.1f}]"


def _table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *lines))


def _places(rows: list[Row]) -> list[list[Row]]:
    return [
        list(group) for _, group in groupby(rows, lambda row: (row["division"], row["graph"], row["start"]))
    ]


def _against_best(rows: list[Row]) -> str:
    lines = []
    for place in _places(rows):
        first = place[0]
        where = _graph(first) + ("" if first["division"] == "main" else f", {first['division']}")
        leads = [f"{_share(row, 'over_best_other')} {row['best_other']}" for row in place]
        lines.append([where, first["start"], *leads])
    return _table(["Graph", "Start", *_HEADINGS], lines)


def _against_htr(rows: list[Row]) -> str:
    lines = []
    for place in _places(rows):
        last, needed = place[-1], place[-1]["probes_to_match_htr"]
        closed = " / ".join(f"{row.get('gap_closed', math.nan):.0%}" for row in place)
        matched = f"{'over ' * math.isnan(needed)}{last['probes'] if math.isnan(needed) else needed:,.0f}"
        gains = [_share(row, "over_htr") for row in place]
        lines.append(
            [_graph(last), f"{last['reward']:,.0f}", *gains, f"{matched} of {last['probes']:,}", closed]
        )
    return _table(["Graph", "Scout's nodes", *_HEADINGS, "Probes to match HTR", "Gap closed"], lines)


def _per_request(rows: list[Row]) -> str:
    players, lines, ratios = ("scout", "by_count", "fill", "breadth_first", YARDSTICK), [], []
    for place in _places(rows):
        of = {row["player"]: row for row in place}
        if "over_best_other" in of.get("scout", ()):
            found = [f"{of[player]['reward']:,.0f}" if player in of else "n/a" for player in players]
            lines.append([_graph(place[0]), *found, _share(of["scout"], "over_best_other")])
            ratios.append(1 + of["scout"]["over_best_other"])
    mean = f"\n\nThe geometric mean of scout's ratios is {geometric_mean(ratios):.3f}." if ratios else ""
    return _table(["Graph", *players, "Scout over the best rule"], lines) + mean


def _variants(rows: list[Row]) -> str:
    lines = []
    for place in _places(rows):
        for player in dict.fromkeys(row["player"] for row in place):
            gains = [_share(row, "over_scout") for row in place if row["player"] == player]
            lines.append([f"{_graph(place[0])}, {place[0]['division']}", place[0]["start"], player, *gains])
    return _table(["Graph", "Start", "Learner", *_HEADINGS], lines)


def draw(rows: list[Row], stem: Path) -> None:
    """Scout's lead over the best other strategy at each place; all ``rows`` go to the CSV."""
    shown = [r for r in rows if r["division"] == "main" and r["player"] == "scout" and "over_best_other" in r]
    graphs = [graph for graph in GRAPHS if any(row["graph"] == graph for row in shown)]
    figure, axes = panels(len(CHECKPOINTS), size=(3.4, 4.2))
    for panel, checkpoint in zip(axes, CHECKPOINTS, strict=True):
        panel.axvline(0, color=style_of("clairvoyant").color, linewidth=0.9)
        for lane, (start, marker) in enumerate(zip(STARTS, "osD", strict=True)):
            for row in (r for r in shown if r["checkpoint"] == checkpoint and r["start"] == start):
                y = graphs.index(row["graph"]) + 0.26 * (lane - 1)
                mean, low, high = (100 * row[f"over_best_other{end}"] for end in ("", "_low", "_high"))
                panel.plot([low, high], [y, y], color=PALETTE[lane], linewidth=1.2)
                panel.plot(mean, y, marker, color=PALETTE[lane], markersize=4, label=START_LABELS[start])
        labels = [short_label(graph) + "†" * (graph in HELD_OUT) for graph in graphs]
        panel.set_yticks(range(len(graphs)), labels if panel is axes[0] else [""] * len(graphs))
        panel.set_ylim(len(graphs) - 0.4, -0.6)
        name_panel(panel, f"At {checkpoint}% of the budget", "Scout over the best other strategy (%)", "")
    legend(
        figure,
        "Start (bars: paired 95% intervals; * stand-in for a graph of the paper; † kept out of tuning)",
    )
    save(figure, stem, rows)
