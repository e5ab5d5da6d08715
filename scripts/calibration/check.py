"""Check `nolt advise` against full runs: its choice of strategy, its gains and its forecasts.

Advice is given with its defaults on seed 0, and full runs use seeds from 1 up. Each finished piece is kept
in --out, so the same command resumes; remove that folder after changing a learner. It prints the tables of
docs/advice.md, and with --details a row for each piece of advice and for more groups of forecasts.
"""

import argparse
import functools
import json
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import nolt
from nolt.advice.api import SHORT_BUDGET, on_crawl
from nolt.advice.forecast import forecast
from nolt.advice.gain import RULES
from nolt.advice.trial import LEARNERS
from nolt.graphs import Graph, generators
from nolt.graphs.datasets import DATASETS, load_dataset
from nolt.runs.writing import replacing
from scripts.calibration.crawls import crawl, curves

GRAPHS = ("ba", "er", "bter", "lfr", "cora", "caida", "hepth", "enron", "higgs", "lastfm")
HELD_OUT = ("enron", "higgs", "lastfm")  # nothing was tuned on these
SIZE, FULL_BUDGET, FULL_TRIALS, CRAWL_BUDGET, CRAWL_TRIALS = 5000, 5000, 3, 1200, 4
CUTS, SAMPLE_SHARE, NEAR = (50, 200, 600), 0.25, 0.02
MORE_TRIALS = 9  # beyond the full runs, at the budget of a graph's advice
WHOLE, SAMPLE = "the whole graph", "a random 25% of the nodes"
VIEWS = {WHOLE: 0, SAMPLE: 0} | {f"a crawl of {probes} probes": probes for probes in (100, 400)}
Results = dict[str, dict[str, Any]]


def runs(graph: Graph, learner: str, probes: int, trials: int, seed: int) -> dict[str, Any]:
    """``curves`` is ``[trials, probes]``, the new nodes found so far."""
    probes = min(probes, graph.num_nodes // 5)
    return {"curves": curves(graph, learner, probes, trials, seed, "node").astype(int).tolist()}


def full_crawls(graph: Graph) -> dict[str, Any]:
    """Crawls from one seed node. Each is also cut short, to forecast what then followed."""
    found: dict[str, list[list[float]]] = {name: [] for name in LEARNERS}
    forecasts = []
    for name in LEARNERS:
        for seed in range(1, CRAWL_TRIALS + 1):
            whole = crawl(graph, name, CRAWL_BUDGET, seed)
            found[name].append(
                np.pad(whole.new_nodes, (0, CRAWL_BUDGET - len(whole.probes))).cumsum().tolist()
            )
            for cut in (cut for cut in CUTS if cut < len(whole.probes)):
                past = whole.first(cut)
                for kind, rewards in (("new_nodes", None), ("new_edges", past.new_edges)):
                    series = getattr(whole, kind)
                    for ahead in (cut // 4, cut):
                        truth, plain = (
                            series[cut : cut + ahead].sum(),
                            series[cut - cut // 3 : cut].mean() * ahead,
                        )
                        row = {"learner": name, "kind": kind, "cut": cut, "truth": truth, "plain": plain}
                        forecasts.append(row | forecast(past, ahead, rewards)._asdict())
    return {"curves": found, "forecasts": forecasts}


def advice_from(graph: Graph, view: str) -> dict[str, Any]:
    if VIEWS[view]:
        seen = crawl(graph, LEARNERS[0], VIEWS[view], 0)
        options: dict[str, Any] = {"learners": LEARNERS, "sampler": "seed", "reward": "new_nodes"}
        return on_crawl(seen, graph.name, trials=None, seed=0, workers=1, **options).to_dict()
    if view == WHOLE:
        return nolt.advise(graph, learners=LEARNERS, workers=1).to_dict()
    kept, edges = np.random.default_rng(0).random(graph.num_nodes) < SAMPLE_SHARE, graph.edges()
    return nolt.advise(edges[kept[edges].all(axis=1)], learners=LEARNERS, workers=1).to_dict()


def measure(name: str, folder: Path) -> dict[str, Any]:
    graph = functools.cache(
        lambda: load_dataset(name) if name in DATASETS else getattr(generators, name)(SIZE)
    )
    results: dict[str, Any] = {}

    def keep(key: str, make: Callable[..., dict[str, Any]], *arguments: Any) -> None:
        path = folder / f"{name}-{key.replace(' ', '_').replace('%', '')}.json"
        if not path.exists():
            start = time.process_time()
            piece = make(graph(), *arguments) | {"cpu_seconds": time.process_time() - start}
            with replacing(path) as scratch:
                scratch.write_text(json.dumps(piece))
        results[key] = json.loads(path.read_text())

    keep("crawls", full_crawls)
    for view in VIEWS:
        keep(view, advice_from, view)
    compared = {results[view]["gain"][key] for view in VIEWS if not VIEWS[view] for key in ("of", "over")}
    for learner in LEARNERS:
        keep(f"full {learner}", runs, learner, FULL_BUDGET, FULL_TRIALS, 1)
        if learner in compared:
            keep(f"more {learner}", runs, learner, SHORT_BUDGET, MORE_TRIALS, 2)
    return results


def means_after(own: dict[str, Any], view: str, probes: int | None) -> dict[str, float]:
    """Each strategy's mean over all the runs that were as long; ``None`` is the end of the full runs."""
    means = {}
    for name in LEARNERS:
        found = own["crawls"]["curves"][name] if VIEWS[view] else own[f"full {name}"]["curves"]
        if probes and not VIEWS[view]:
            found = found + own.get(f"more {name}", {}).get("curves", [])
        means[name] = float(np.mean([curve[(probes or 0) - 1] for curve in found]))
    return means


def judge(advice: dict[str, Any], means: dict[str, float]) -> dict[str, Any]:
    """``loss`` is the share of the best strategy's reward that following the advice gives up."""
    gain, tried, best = advice["gain"], advice["trial"]["gain"], max(means.values())
    base = means[gain["over"]] if gain["over"] else max(means[rule] for rule in RULES)
    truth, loss = means[gain["of"]] / base - 1, 1 - means[advice["use"]] / best
    return {
        "hit": loss <= NEAR,
        "loss": loss,
        "default_hit": 1 - means[LEARNERS[0]] / best <= NEAR,
        "truth": truth,
        "trial_truth": means[tried["of"]] / means[tried["over"]] - 1,
        "covered": gain["low"] <= truth <= gain["high"],
        "error": abs(gain["mean"] - truth),
        "width": gain["high"] - gain["low"],
    }


def judged(results: Results, view: str, *, full: bool) -> dict[str, dict[str, Any]]:
    """For each graph: against the full runs, or against runs of the budget that the advice was for."""
    return {
        name: judge(own[view], means_after(own, view, None if full else own[view]["gain"]["probes"]))
        for name, own in results.items()
    }


def print_table(head: str, rows: list[list[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    print(f"| {head} |", "|---" * (head.count("|") + 1) + "|", *lines, "", sep="\n")


def count(rows: Iterable[dict[str, Any]], key: str) -> str:
    flags = [row[key] for row in rows]
    return f"{sum(flags)} of {len(flags)}"


def print_choices(results: Results) -> None:
    choices, gains = [], []
    for view in VIEWS:
        full, same = judged(results, view, full=True), judged(results, view, full=False).values()
        held_out, worst = [full[n] for n in full if n in HELD_OUT], max(row["loss"] for row in full.values())
        hits = count(full.values(), "hit"), count(held_out, "hit"), count(full.values(), "default_hit")
        choices.append([view, *hits, f"{worst:.1%}"])
        points = [f"{100 * np.median([row[key] for row in same]):.1f}" for key in ("error", "width")]
        gains.append([view, count(same, "covered"), count(full.values(), "covered"), *points])
    print_table("advice from | hits | held-out hits | hits of always `scout` | worst loss", choices)
    print_table("advice from | covered at its budget | covered in the full runs | error | width", gains)


def forecast_rows(results: Results, details: bool) -> dict[str, list[dict[str, Any]]]:
    rows = [row | {"graph": name} for name, own in results.items() for row in own["crawls"]["forecasts"]]
    nodes = [row for row in rows if row["kind"] == "new_nodes"]
    groups = {"new nodes": nodes} | {
        f"after {cut} probes": [r for r in nodes if r["cut"] == cut] for cut in CUTS
    }
    groups["held-out graphs"] = [row for row in nodes if row["graph"] in HELD_OUT]
    graphs = {name: [row for row in nodes if row["graph"] == name] for name in results}
    worst = min(graphs, key=lambda name: np.mean([r["low"] <= r["truth"] <= r["high"] for r in graphs[name]]))
    groups[f"the worst graph, {worst}"] = graphs[worst]
    groups["new edges"] = [row for row in rows if row["kind"] == "new_edges"]
    if details:
        groups |= graphs | {name: [row for row in nodes if row["learner"] == name] for name in LEARNERS}
    return {name: own for name, own in groups.items() if own}


def print_forecasts(results: Results, details: bool) -> None:
    rows = []
    for name, own in forecast_rows(results, details).items():
        keys = ("truth", "expected", "plain", "low", "high")
        truth, expected, plain, low, high = (np.array([row[key] for row in own]) for key in keys)
        errors = [np.median(np.abs(guess - truth) / truth.clip(1)) for guess in (expected, plain)]
        shares = [f"{share:.0%}" for share in (np.mean((low <= truth) & (truth <= high)), *errors)]
        rows.append([name, f"{len(own):,}", *shares, f"{np.median(high / low.clip(1)):.1f}"])
    print_table(
        "forecast | count | in the 90% interval | error | error at the recent rate | upper over lower end",
        rows,
    )


def print_misleading(results: Results) -> None:
    """The worst case of each way in which a part, or a short trial, differs from the whole."""
    parts, rows = [view for view in VIEWS if view != WHOLE], []
    gains = {
        (name, view): (results[name][view]["trial"]["gain"]["mean"], row["trial_truth"])
        for view in VIEWS
        for name, row in judged(results, view, full=view == WHOLE).items()
    }
    modularity, spread = (
        {
            (name, view): (own[view]["graph"][key], own[WHOLE]["graph"][key])
            for name, own in results.items()
            for view in parts
        }
        for key in ("modularity", "degree_spread")
    )
    for label, pairs, views, sign, form in (
        ("The trial hides a gain", gains, parts, -1, "+z.0%"),
        ("The trial invents a gain", gains, parts, 1, "+z.0%"),
        ("Modularity reads too low", modularity, parts, -1, ".2f"),
        ("Modularity reads too high", modularity, parts, 1, ".2f"),
        ("Hubs go missing from the degree spread", spread, parts, -1, ".1f"),
        ("A short trial overstates a long run's gain", gains, [WHOLE], 1, "+z.0%"),
    ):
        _, case = max(
            (sign * (seen - true), case) for case, (seen, true) in pairs.items() if case[1] in views
        )
        rows.append([label, *case, *(format(value, form) for value in pairs[case])])
    print_table("what goes wrong | graph | seen from | reads | truly", rows)


def print_details(results: Results) -> None:
    rows = []
    for view in VIEWS:
        full, same = judged(results, view, full=True), judged(results, view, full=False)
        for name, own in results.items():
            advice = own[view]
            told = [
                "{mean:+.1%} [{low:+.1%}, {high:+.1%}]".format(**of["gain"])
                for of in (advice["trial"], advice)
            ]
            truths = [f"{row[name]['truth']:+.1%}" for row in (same, full)]
            rows.append(
                [name, view, advice["use"], advice["verdict"], *told, *truths, f"{full[name]['loss']:.1%}"]
            )
    print_table(
        "graph | from | use | verdict | trial | to expect | at its budget | in the full runs | loss", rows
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--out", type=Path, default=Path("outputs/check_advice"))
    parser.add_argument("--details", action="store_true")
    arguments = parser.parse_args(argv)
    arguments.out.mkdir(parents=True, exist_ok=True)
    results = {name: measure(name, arguments.out) for name in arguments.graphs}
    print_choices(results)
    print_forecasts(results, arguments.details)
    print_misleading(results)
    if arguments.details:
        print_details(results)
    seconds = sum(piece["cpu_seconds"] for own in results.values() for piece in own.values())
    print(f"{seconds / 60:.1f} CPU minutes")


if __name__ == "__main__":
    main()
