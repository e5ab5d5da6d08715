"""Calls nolt.compare on the paper's graphs, from several starts and under imperfect answers.

It writes league.md, league.csv and league.png, and an interrupted league resumes. For a result that others
can be set against, use nolt benchmark.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import nolt
from nolt.analysis.trials import Trials, read_trials, write_trials
from nolt.benchmark import Comparison
from nolt.core.parts import BUILT_IN
from nolt.graphs.convert import as_graph
from nolt.runs.tables import write_rows

REAL = ("cora", "caida", "hepth", "enron", "higgs", "lastfm")
DIRECTED = {
    "cora_directed": "cora",
    "higgs_directed": "higgs",
    "cit_hepth": "directed/cit-HepTh.csv.gz",
    "twitter_politics": "directed/twitter-politics.csv.gz",
}
GRAPHS, STARTS = ("er", "ba", "bter", "lfr", "regular", *REAL), ("node", "walk", "seed")
ABLATIONS: dict[str, Any] = {
    "no_prior": {"prior": False},
    "no_online": {"refit_every": 0},
    "no_roam": {"roam": 0},
}
PLAYERS: dict[str, dict[str, Any]] = {
    **{name: {"learner": name} for name in BUILT_IN["learner"]},
    **{f"scout_{name}": {"learner": nolt.part("learner", "scout", **own)} for name, own in ABLATIONS.items()},
    "scout_8_in_flight": {"learner": "scout", "concurrency": 8},
    "scout_by_node": {"learner": type("NodeScout", (nolt.part("learner", "scout"),), {})},  # type: ignore[arg-type]
}
_FEW, _RULES = ("scout", "htr", "linear", "high_degree", "random", "breadth_first"), ("by_count", "fill")
_WHOLE = [name for name in BUILT_IN["learner"] if name not in (*_RULES, "gnn")]
#: Each division's graphs, starts, players and further arguments of ``nolt.compare``.
DIVISIONS: dict[str, tuple[Any, Any, Any, dict[str, Any]]] = {
    "requests": (
        (*REAL, *DIRECTED),
        ["seed"],
        ("scout", *_RULES, "breadth_first", "clairvoyant", "scout_8_in_flight"),
        {"unit": "request", "oracle": nolt.part("oracle", "api", documented=True)},
    ),
    "no_counts": (
        (*REAL, *DIRECTED),
        ["seed"],
        ("scout", "scout_by_node", *_RULES, "high_degree", "htr"),
        {"unit": "request", "oracle": nolt.part("oracle", "api", counts=False)},
    ),
    "main": (GRAPHS, STARTS, _WHOLE, {}),
    "gnn": (("cora", "lastfm"), ["node"], ("gnn", "htr"), {}),
    "ablation": (["cora"], ("node", "seed"), ("scout", *(f"scout_{name}" for name in ABLATIONS)), {}),
    "target": (("cora", "lastfm"), ("node", "seed"), (*_FEW, "clairvoyant"), {"reward": "target"}),
    "new_edges": (("cora", "lfr"), ["node"], (*_FEW, "clairvoyant"), {"reward": "new_edges"}),
    **{
        name: (["cora"], ["node"], _FEW, {"oracle": name})
        for name in ("capped", "noisy", "flaky", "drifting")
    },
}


def parser() -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=__doc__)
    lists: Any = {
        "divisions": DIVISIONS,
        "graphs": (*GRAPHS, *DIRECTED),
        "starts": STARTS,
        "players": PLAYERS,
    }
    for name, choices in lists.items():
        options.add_argument(f"--{name}", nargs="+", default=list(choices), choices=list(choices))
    for name, default in {"trials": 5, "budget": 500, "seed": 0, "workers": None}.items():
        options.add_argument(f"--{name}", type=int, default=default)
    options.add_argument("--out", type=Path, default=Path("outputs/league"))
    return options


def play(args: argparse.Namespace, division: str, name: str, start: str, player: str) -> Trials:
    path = (
        args.out
        / f"matches-{args.trials}x{args.budget}-seed{args.seed}/{division}-{name}-{start}-{player}.csv"
    )
    if not path.exists():
        source, options = DIRECTED.get(name, name), DIVISIONS[division][3] | PLAYERS[player]
        file = Path(os.environ.get("NOLT_DATA_DIR", ""), source)
        graph = as_graph(file if "/" in source else source, directed=name in DIRECTED)
        budget = min(args.budget, 500 if "unit" in options else graph.num_nodes // 200 * 100)
        options |= {"sampler": start, "seed": args.seed, "workers": args.workers}
        compared = nolt.compare(
            {name: graph}, {player: options.pop("learner")}, budget, args.trials, **options
        )
        write_trials(path, compared.results.values())
    return read_trials(path)[0]


def main(argv: list[str] | None = None) -> None:
    args, tables = parser().parse_args(argv), {}
    try:
        for division in args.divisions:
            wanted = zip(DIVISIONS[division], (args.graphs, args.starts, args.players), strict=False)
            graphs, starts, players = ([each for each in own if each in chosen] for own, chosen in wanted)
            for start in starts if graphs and players else ():
                results = [play(args, division, name, start, player) for name in graphs for player in players]
                tables[division, start] = Comparison(results)
    except nolt.NoltError as error:
        sys.exit(str(error))
    if not tables:
        sys.exit("No match of the league fits these options.")
    text = "\n".join(f"## {', '.join(place)}\n\n{table.to_markdown()}" for place, table in tables.items())
    (args.out / "league.md").write_text(text, encoding="utf-8")
    rows = (
        {"division": division, "graph": row["task"], "start": start, "player": row["learner"]} | row
        for (division, start), table in tables.items()
        for row in table.by_task
    )
    write_rows(args.out / "league.csv", rows)
    next(iter(tables.values())).plot(args.out / "league.png")
    print(f"{text}\nWrote league.md, league.csv and league.png to {args.out}")


if __name__ == "__main__":
    main()
