"""Fit the targets that `nolt advise` expects of a topic crawl, or check how often its interval holds.

    python -m scripts.calibration.targets fit             # writes nolt/advice/targets.json
    python -m scripts.calibration.targets check FOLDER    # of NAME_edges.csv.gz and NAME_nodes.csv.gz

The fit uses topics of Cora, LastFM and LFR graphs, on seeds from 1000 up. The check crawls the topics in
FOLDER with scout on seed 0; its node files have the columns id, text and label. Every crawl starts from three
targets. Crawls are kept in --cache; remove that folder after changing scout.
"""

import argparse
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import nolt
from nolt.advice.forecast import LEAST_PROBES, REACH
from nolt.advice.progress import Progress
from nolt.advice.targets import LISTED, MODEL, SCREENED, forecast_targets, predictors
from nolt.core.answers import Answer, Oracle
from nolt.graphs import Graph
from nolt.graphs.datasets import load_dataset
from nolt.graphs.generators import lfr
from nolt.graphs.readers import read_graph
from nolt.sampling import Sample
from scripts.calibration.regression import Case, fit

PROBES, SEEDS, SMALLEST_TOPIC = 600, 3, 80
CUTS, AHEAD = (LEAST_PROBES, 50, 120, 300), (0.25, 1, REACH)


class TopicCrawl(NamedTuple):
    """``known_at`` is ``[n]``, the step that showed each node to be a target, or -1."""

    progress: Progress
    rewards: np.ndarray
    known_at: np.ndarray

    def cuts(self) -> Iterator[tuple[tuple[Progress, int, np.ndarray, np.ndarray], float]]:
        """The forecast's arguments at each cut and horizon, and the targets that then followed."""
        for cut in (cut for cut in CUTS if cut < len(self.rewards)):
            past = self.progress.first(cut)
            targets = ((self.known_at >= 0) & (self.known_at <= cut))[: len(past.found)]
            for ahead in (round(cut * share) for share in AHEAD if cut * (1 + share) <= PROBES):
                yield (past, ahead, self.rewards[:cut], targets), self.rewards[cut : cut + ahead].sum()


class LabelledListings:
    """Tells each neighbour's label, as a rule does that reads the listing."""

    def __init__(self, oracle: Oracle, graph: Graph, label: str) -> None:
        self.oracle, self.labels = oracle, np.asarray(graph.labels == label, np.int8)

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        return replace(answer, neighbor_labels=self.labels[np.asarray(answer.neighbors)])


def topic_crawl(graph: Graph, label: str, kind: str, learner: str, seed: int, cache: Path) -> TopicCrawl:
    is_target = np.asarray(graph.labels == label)
    path = cache / f"{graph.name}-{int(is_target.argmax())}-{kind}-{learner}-{seed}.npz"
    if not path.exists():

        def known_targets(graph: Graph, rng: np.random.Generator) -> Sample:
            linked = np.flatnonzero(is_target & (graph.degrees > 1))
            return Sample(rng.choice(linked, SEEDS, replace=False), np.empty((0, 2), np.int64))

        result = nolt.run(
            replace(graph, ids=None, labels=np.where(is_target, label, "")),
            learner,
            budget=PROBES,
            seed=seed,
            sampler=known_targets,
            reward=nolt.part("reward", "target", label=label),
            oracle=[nolt.part("oracle", LabelledListings, label=label)] if kind == LISTED else [],
        )
        seen = result.observed
        assert seen is not None
        step = seen.found if kind == LISTED else np.where(seen.probed_at > 0, seen.probed_at, -1)
        known_at = np.where(is_target[seen.ids], step, -1)
        np.savez(
            path, rewards=result.trials[0].rewards, known_at=known_at, **vars(Progress.of_snapshot(seen))
        )
    arrays = dict(np.load(path))
    rewards, known_at = arrays.pop("rewards"), arrays.pop("known_at")
    return TopicCrawl(Progress(**arrays), rewards, known_at)


def topics(graph: Graph, count: int) -> list[str]:
    """Up to ``count`` labels, spread evenly from the most common to the rarest that is large enough."""
    assert graph.labels is not None
    sizes = Counter(graph.labels.tolist()).most_common()
    labels = [label for label, size in sizes if label and size >= SMALLEST_TOPIC]
    return [labels[i] for i in np.unique(np.linspace(0, len(labels) - 1, count).round().astype(int))]


def fit_model(cache: Path) -> None:
    graphs = [(load_dataset("cora"), 24), (load_dataset("lastfm"), 12)]
    for i, mixing in enumerate((0.3, 0.5, 0.7)):
        graphs.append((replace(lfr(8000, mixing, seed=1000 + i), name=f"lfr{i}"), 4))
    cases: dict[str, list[Case]] = {LISTED: [], SCREENED: []}
    for graph, count in graphs:
        for i, label in enumerate(topics(graph, count)):
            for kind, own in cases.items():
                for learner in ("scout", ("htr", "breadth_first")[i % 2]):
                    crawl = topic_crawl(graph, label, kind, learner, 1000 + i, cache)
                    own += [(graph.name, predictors(*seen), np.log1p(found)) for seen, found in crawl.cuts()]
    models = {"format_version": 1} | {kind: fit(own) for kind, own in cases.items()}
    MODEL.write_text(json.dumps(models, indent=1) + "\n", encoding="utf-8")
    print(f"Fitted {MODEL} to {sum(map(len, cases.values())):,} cases.")


def check(folder: Path, cache: Path, count: int, seed: int) -> None:
    rows, crawls = defaultdict(list), Counter[tuple[str, str]]()
    for path in sorted(folder.glob("*_edges.csv.gz")):
        name = path.name.removesuffix("_edges.csv.gz")
        nodes = path.with_name(f"{name}_nodes.csv.gz")
        graph = read_graph(path, labels=nodes, label_column="label", text_column="text", directed=True)
        for label in topics(graph, count):
            for kind in (LISTED, SCREENED):
                crawls[name, kind] += 1
                for seen, found in topic_crawl(
                    replace(graph, name=name), label, kind, "scout", seed, cache
                ).cuts():
                    rows[name, kind].append((found, *forecast_targets(*seen, kind)[1:]))
    print("| graph | labels | crawls | forecasts | in the interval | below | above | error | high / low |")
    print("|---" * 9 + "|")
    for (name, kind), own in rows.items():
        truth, expected, low, high = np.array(own).T
        shares = [np.mean((low <= truth) & (truth <= high)), np.mean(truth < low), np.mean(truth > high)]
        shares.append(np.median(np.abs(expected - truth) / truth.clip(1)))
        cells = [name, kind, crawls[name, kind], len(own), *(f"{share:.0%}" for share in shares)]
        print(f"| {' | '.join(map(str, cells))} | {np.median(high / low.clip(1)):.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=("fit", "check"))
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--topics", type=int, default=20, help="the most that are checked on one graph")
    parser.add_argument("--seed", type=int, default=0, help="of the check")
    parser.add_argument("--cache", type=Path, default=Path("outputs/target_forecast"))
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    if arguments.job == "fit":
        fit_model(arguments.cache)
    elif arguments.folder and any(arguments.folder.glob("*_edges.csv.gz")):
        check(arguments.folder, arguments.cache, arguments.topics, arguments.seed)
    else:
        parser.error("check needs a folder with NAME_edges.csv.gz and NAME_nodes.csv.gz")


if __name__ == "__main__":
    main()
