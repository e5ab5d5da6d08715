"""The topic division: targets found from three target seeds, with as many probes as there are targets.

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

from nolt.agent.strategy import Strategy
from nolt.core.answers import Answer
from nolt.core.parts import part
from nolt.features.topic import content
from nolt.features.topic.content import encode
from nolt.graphs import Graph
from nolt.graphs.readers import read_graph
from nolt.learners.topic_scout import TopicScout
from nolt.oracles.graph_oracle import GraphOracle
from nolt.rewards import Target
from nolt.sampling import TargetSampler
from nolt.simulation.trial import Simulation
from scripts.measure import topics_rivals
from scripts.measure.topics_rivals import RIVALS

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
ENCODER = "sentence-transformers/all-MiniLM-L6-v2"
#: These start from three random nodes. The ``unlabelled`` ones are never told a label.
COLD = ("cold", "cold_about", "unlabelled", "unlabelled_about")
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


class Unlabelled:
    """An oracle that tells no label."""

    def __init__(self, oracle: GraphOracle) -> None:
        self.oracle = oracle

    def probe(self, node: int) -> Answer:
        return replace(self.oracle.probe(node), label=None)


@functools.lru_cache(1)
def remember_encodings(graph: Graph) -> None:
    """Encode each of the graph's texts once, for all trials together."""
    texts = np.asarray(graph.texts).tolist()
    known = dict(zip(texts, encode(ENCODER, texts), strict=True))

    def recall(name: str, texts: list[str], device: str = "cpu") -> np.ndarray:
        return np.stack([known[text] if text in known else encode(name, [text])[0] for text in texts])

    content.encode = recall


def play(player: str, topic: Topic, starts: int, asreview: str | None) -> list[int]:
    simulation = topic.simulation
    graph, targets, budget = simulation.graph, np.asarray(simulation.targets), simulation.budget
    seeds = [simulation.prepare(start)[2].nodes for start in range(starts)]
    if player in RIVALS:
        return [topics_rivals.play(player, graph, targets, nodes, budget) for nodes in seeds]
    if player == "asreview":
        task = {"texts": graph.texts, "targets": targets.astype(int), "starts": seeds, "budget": budget}
        command = [str(asreview), str(Path(__file__).with_name("topics_asreview.py"))]
        with tempfile.TemporaryDirectory() as folder:  # It leaves a cache file where it runs.
            sent = json.dumps(task, default=np.ndarray.tolist).encode()
            return json.loads(subprocess.check_output(command, input=sent, cwd=folder).splitlines()[-1])
    options: dict[str, Any] = {"about": topic.name.replace("_", " ")} if player.endswith("about") else {}
    if player == "encoder":
        remember_encodings(graph)
        options["features"] = part("features", "topic", encoder=ENCODER)
    simulation = replace(simulation, strategy=replace(simulation.strategy, **options))
    if player in COLD:
        wrappers = [Unlabelled] * player.startswith("unlabelled")
        simulation = replace(
            simulation, sampler=part("sampler", "seed", count=3), wrappers=wrappers, budget=50
        )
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
    means = {player: {name: mean(each) for name, each in own.items()} for player, own in found.items()}
    print(f"\n{rows[0]['data']:32}", *(f"{player:>10.10}" for player in means))
    for name in dict.fromkeys(row["topic"] for row in rows):
        print(f"{name:32}", *(f"{own.get(name, np.nan):10.1f}" for own in means.values()))
    for player, own in means.items():
        if player in COLD:
            print(f"{player}: {mean(own.values()):.1f} targets in 50 probes")
        elif all(name in means.get(rival, ()) for rival in RIVALS for name in own):
            ratios = [own[name] / max(means[rival][name] for rival in RIVALS) for name in own]
            print(f"{player}: {geometric_mean(ratios):.3f} of the best rival, at least {min(ratios):.3f}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("folder", type=Path)
    players = ["scout", *RIVALS]
    options.add_argument(
        "--players", nargs="*", default=players, choices=[*players, "encoder", "about", *COLD]
    )
    options.add_argument("--asreview", metavar="PYTHON", help="a Python with ASReview, which then plays too")
    options.add_argument("--tuning", action="store_true", help="the tuning topics, with seed 1")
    options.add_argument("--out", type=Path, default=Path("outputs/topics.csv"))
    args = options.parse_args()
    if not args.out.exists():
        args.out.write_text(",".join(FIELDS) + "\n")
    done = {(row["topic"], row["player"]) for row in csv.DictReader(args.out.read_text().splitlines())}
    for topic in topics(args.folder, TUNING if args.tuning else REPORTED, seed=int(args.tuning)):
        for player in [*args.players, *["asreview"] * bool(args.asreview)]:
            if (topic.name, player) not in done:
                found = play(player, topic, STARTS[topic.data], args.asreview)
                head = (topic.data, topic.name, 50 if player in COLD else topic.simulation.budget, player)
                with args.out.open("a", newline="") as file:
                    csv.writer(file, lineterminator="\n").writerows(
                        (*head, *each) for each in enumerate(found)
                    )
    rows = list(csv.DictReader(args.out.read_text().splitlines()))
    for data in dict.fromkeys(row["data"] for row in rows):
        show([row for row in rows if row["data"] == data])


if __name__ == "__main__":
    main()
