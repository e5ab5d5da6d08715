"""One colour, dash and label for each method, in every figure and page.

The colours are from the palettes of Okabe and Ito and of Paul Tol, both made for colour-blind readers.
So many colours cannot all be told apart, so those that come close differ in dash.
"""

import zlib
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

SOLID, DASHED, DOTTED, DASH_DOT, LONG = (), (4.0, 2.0), (1.0, 1.5), (5.0, 1.5, 1.0, 1.5), (8.0, 2.0)


class Style(NamedTuple):
    """``dash`` is lengths on and off, in line widths; empty for a solid line."""

    label: str
    color: str
    dash: tuple[float, ...]

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for matplotlib's ``plot``."""
        return {"color": self.color, "linestyle": (0, self.dash) if self.dash else "-", "label": self.label}


METHODS = {
    "scout": Style("Scout", "#332288", SOLID),
    "gnn": Style("GNN", "#33BBEE", SOLID),
    "htr": Style("NOL-HTR", "#D55E00", SOLID),
    "linear": Style("NOL", "#0072B2", LONG),
    "knn_ucb": Style("KNN-UCB", "#CC79A7", SOLID),
    "high_degree": Style("High degree", "#009E73", DASHED),
    "high_degree_jump": Style("High degree with jump", "#E69F00", DASH_DOT),
    "low_degree": Style("Low degree", "#56B4E9", DASHED),
    "random": Style("Random", "#777777", DOTTED),
    "breadth_first": Style("Breadth first", "#999933", DOTTED),
    "random_walk": Style("Random walk", "#44AA99", LONG),
    "de_crawler": Style("DE-Crawler", "#882255", DASHED),
    "max_out_probe": Style("MaxOutProbe", "#117733", DASH_DOT),
    "by_count": Style("By count", "#CC3311", LONG),
    "fill": Style("Fill", "#DDAA33", DASHED),
    "target_share": Style("Target share", "#EE3377", DASH_DOT),
    "clairvoyant": Style("Clairvoyant", "#000000", DOTTED),
}

#: For series that are not methods, such as graphs or features.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
DASHES = (SOLID, DASHED, DOTTED, DASH_DOT, LONG)

_MARKERS = "osD^vPX*<>ph"
_SPARE_COLORS = ("#AA4499", "#CC6677", "#663333", "#225555", "#666633", "#6699CC", "#997700")

_GRAPHS = {
    "er": "ER",
    "ba": "BA",
    "bter": "BTER",
    "lfr": "LFR",
    "regular": "Regular",
    "cora": "Cora",
    "caida": "Caida",
    "enron": "Enron",
    "hepth": "HepTh (stand-in for DBLP)",
    "higgs": "Higgs (stand-in for Twitter)",
    "lastfm": "LastFM",
}


def style_of(method: str) -> Style:
    """A built-in method's style. Any other name gets one of its own, the same in every process.

    >>> style_of("htr (k=4)").label
    'NOL-HTR (k=4)'
    """
    if (name := method.partition(" (")[0]) in METHODS:
        return METHODS[name]._replace(label=METHODS[name].label + method.removeprefix(name))
    dash, color = divmod(zlib.crc32(method.encode()), len(_SPARE_COLORS))
    return Style(method, _SPARE_COLORS[color], DASHES[dash % len(DASHES)])


def distinct_lines(methods: Sequence[str]) -> list[dict[str, Any]]:
    """For one figure, in which several lines may be one method's. No two are alike, even in grey."""
    styles: list[Style] = []
    for place, method in enumerate(methods):
        style, colors = style_of(method), [own.color for own in styles]
        if style.color in colors:
            color = min((*PALETTE, *_SPARE_COLORS), key=colors.count)
            style = style._replace(color=color, dash=min(DASHES, key=[own.dash for own in styles].count))
        taken = [own.dash for own in styles[place % len(_MARKERS) :: len(_MARKERS)]]  # beside the same marker
        styles.append(style._replace(dash=min((style.dash, *DASHES), key=taken.count)))
    marks = {"markevery": 0.17, "markersize": 3.2}
    return [style.line | marks | {"marker": marker} for style, marker in zip(styles, cycle(_MARKERS))]


def method_order(method: str) -> tuple[int, str]:
    """A sort key: built-in methods as listed above, then the others by name."""
    return (list(METHODS).index(method) if method in METHODS else len(METHODS), method)


def graph_label(name: str) -> str:
    return _GRAPHS.get(name, name)


def graph_order(name: str) -> tuple[int, str]:
    return (list(_GRAPHS).index(name) if name in _GRAPHS else len(_GRAPHS), name)
