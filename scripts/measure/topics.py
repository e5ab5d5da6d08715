"""The targets that the topic learner and its rivals find from three seeds, in a probe for each target.

    python -m scripts.measure.topics FOLDER [--players scout text ...] [--asreview PYTHON] [--tuning]

FOLDER holds NAME_edges.csv.gz (source,target) and NAME_nodes.csv.gz (id,text,label) for each data set.
In place of a label, vispub has keywords, separated by semicolons.
Results are added to a CSV file as they come, so a second call plays only what is missing.
"""

import argparse
import csv
import functools
import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression

from nolt.agent.strategy import Strategy
from nolt.graphs import Graph
from nolt.graphs.readers import read_graph
from nolt.learners.topic_scout import TopicScout
from nolt.rewards import Target
from nolt.sampling import TargetSampler
from nolt.simulation.trial import Simulation

#: Each topic by the end of its label. Nothing was fitted to, or chosen on, the reported ones, but for the
#: four keywords that are in both lists. Those are reported from other starts.
REPORTED = {
    "cora_titles": "Vision_and_Pattern_Recognition Robotics Genetic_Algorithms Computational_Complexity "
    "Routing Computational_Geometry",
    "wikispeedia": "People Design_and_Technology Citizenship Everyday_life IT Mathematics",
    "vispub": "information_visualization volume_visualization evaluation direct_volume_rendering "
    "graph_visualization scientific_visualization interaction clustering uncertainty_visualization",
}
TUNING = {
    "cora_titles": "Memory_Management Compiler_Design Planning Agents Probabilistic_Methods Protocols "
    "Parallel NLP Compression Data_Mining",
    "wikispeedia": "History Language_and_literature Religion Business_Studies Music Science",
    "vispub": "scientific_visualization interaction clustering uncertainty_visualization",
}
#: A run on one of vispub's small topics is short, and varies more.
STARTS = {"cora_titles": 5, "wikispeedia": 5, "vispub": 20}
#: Simple rankings: by a node's probed neighbours that are targets, by their share, and by a classifier of the
#: text. ``pool`` is that classifier, choosing among all nodes of the graph from the start.
RIVALS = ("neighbours", "share", "text", "pool")
_PRESUMED = 100  # random unprobed nodes that stand in as negative examples, as in screening tools
FIELDS = ("data", "topic", "budget", "player", "start", "found")


class Topic(NamedTuple):
    data: str
    name: str
    simulation: Simulation


def topics(folder: Path, names: dict[str, str] = REPORTED, seed: int = 0) -> Iterator[Topic]:
    for data in names:
        edges, nodes = (folder / f"{data}_{table}.csv.gz" for table in ("edges", "nodes"))
        column = "keywords" if data == "vispub" else "label"
        graph = read_graph(edges, labels=nodes, label_column=column, text_column="text", directed=True)
        labels = [label.split("/")[-1].replace(" ", "_").split(";") for label in np.asarray(graph.labels)]
        for name in names[data].split():
            is_target = np.array([name in label for label in labels])
            labelled = replace(graph, labels=np.where(is_target, name, "other"))
            strategy, budget = Strategy(TopicScout, reward=Target(name)), min(500, int(is_target.sum()))
            yield Topic(data, name, Simulation(labelled, strategy, TargetSampler(3, name), (), budget, seed))


@functools.cache
def _tf_idf(graph: Graph) -> csr_matrix:
    return TfidfVectorizer(sublinear_tf=True, stop_words="english", min_df=2).fit_transform(graph.texts)


def _text_scores(
    rows: csr_matrix, probed: list[int], targets: np.ndarray, candidates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    presumed = rng.choice(candidates, min(_PRESUMED, len(candidates)), replace=False)
    labels = np.append(targets[probed], np.zeros(len(presumed), bool))
    model = LogisticRegression(solver="liblinear", dual=True, class_weight="balanced", random_state=0)
    return (rows @ model.fit(rows[np.append(probed, presumed)], labels).coef_[0])[candidates]


def play_rival(rival: str, graph: Graph, targets: np.ndarray, seeds: np.ndarray, budget: int) -> int:
    """Probe the seeds and then the rival's choices. Returns the number of targets found."""
    rng = np.random.default_rng(seeds)
    probed: list[int] = []
    around, targets_around = np.zeros((2, graph.num_nodes))
    for step in range(budget):
        is_open = (around > 0) | (rival == "pool")
        is_open[probed] = False
        candidates = np.flatnonzero(is_open)
        if step < len(seeds):
            node = seeds[step]
        elif not len(candidates):
            break
        else:
            if rival == "neighbours":
                scores = targets_around[candidates]
            elif rival == "share":
                scores = (targets_around[candidates] + 1) / (around[candidates] + 2)
            else:
                scores = _text_scores(_tf_idf(graph), probed, targets, candidates, rng)
            node = rng.choice(candidates[scores == scores.max()])
        probed.append(node)
        around[graph.neighbors(node)] += 1
        targets_around[graph.neighbors(node)] += targets[node]
    return int(targets[probed].sum())


def play(player: str, topic: Topic, starts: int, asreview: str | None) -> list[int]:
    simulation = topic.simulation
    graph, targets, budget = simulation.graph, np.asarray(simulation.targets), simulation.budget
    seeds = [simulation.prepare(start)[2].nodes for start in range(starts)]
    if player in RIVALS:
        return [play_rival(player, graph, targets, nodes, budget) for nodes in seeds]
    if player == "asreview":
        task = {"texts": graph.texts, "targets": targets.astype(int), "starts": seeds, "budget": budget}
        command = [str(asreview), str(Path(__file__).with_name("topics_asreview.py"))]
        with tempfile.TemporaryDirectory() as folder:  # It leaves a cache file where it runs.
            sent = json.dumps(task, default=np.ndarray.tolist).encode()
            return json.loads(subprocess.check_output(command, input=sent, cwd=folder).splitlines()[-1])
    found = []
    for start in range(starts):
        trainer, oracle, _ = simulation.prepare(start)
        trainer.run(oracle)
        found.append(int(targets[trainer.state.ids(np.array([step.node for step in trainer.steps]))].sum()))
    return found


def show(rows: list[dict[str, Any]]) -> None:
    """The table of one data set."""
    found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        found[row["player"]][row["topic"]].append(int(row["found"]))
    means = {
        player: {name: mean(counts) for name, counts in by_topic.items()}
        for player, by_topic in found.items()
    }
    print(f"\n{rows[0]['data']:32}", *(f"{player:>10.10}" for player in means))
    for name in dict.fromkeys(row["topic"] for row in rows):
        print(f"{name:32}", *(f"{by_topic.get(name, np.nan):10.1f}" for by_topic in means.values()))
    for player, by_topic in means.items():
        if all(name in means.get(rival, ()) for rival in RIVALS for name in by_topic):
            ratios = [by_topic[name] / max(means[rival][name] for rival in RIVALS) for name in by_topic]
            print(f"{player}: {geometric_mean(ratios):.3f} of the best rival, at least {min(ratios):.3f}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("folder", type=Path)
    players = ["scout", *RIVALS]
    options.add_argument("--players", nargs="*", default=players, choices=players)
    options.add_argument("--asreview", metavar="PYTHON", help="a Python with ASReview, which then plays too")
    options.add_argument("--tuning", action="store_true", help="the tuning topics, with seed 1")
    options.add_argument("--out", type=Path, default=Path("outputs/topics.csv"))
    args = options.parse_args()
    if not args.out.exists():
        args.out.write_text(",".join(FIELDS) + "\n")
    done = {(row["topic"], row["player"]) for row in csv.DictReader(args.out.read_text().splitlines())}
    players = [*args.players, "asreview"] if args.asreview else args.players
    for topic in topics(args.folder, TUNING if args.tuning else REPORTED, seed=int(args.tuning)):
        for player in players:
            if (topic.name, player) not in done:
                found = play(player, topic, STARTS[topic.data], args.asreview)
                head = (topic.data, topic.name, topic.simulation.budget, player)
                with args.out.open("a", newline="") as file:
                    csv.writer(file, lineterminator="\n").writerows(
                        (*head, start, count) for start, count in enumerate(found)
                    )
    rows = list(csv.DictReader(args.out.read_text().splitlines()))
    for data in dict.fromkeys(row["data"] for row in rows):
        show([row for row in rows if row["data"] == data])


if __name__ == "__main__":
    main()
