"""TopicScout's time for a choice, the calibration of its chances, and its yield under a rule.

python -m scripts.measure.topics_checks speed
python -m scripts.measure.topics_checks calibration FOLDER
python -m scripts.measure.topics_checks rule FOLDER
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import cast

import numpy as np
import torch

from nolt.agent.strategy import Strategy
from nolt.core.answers import IN, OUT, Answer, Listing
from nolt.features.topic import TopicFeatures
from nolt.graphs import Graph
from nolt.learners.topic_scout import TopicScout
from nolt.oracles.graph_oracle import GraphOracle
from scripts.measure.topics import topics

_STARTS = 2


def speed(seen: int = 100_000, probes: int = 1000, words: int = 150, width: int = 384) -> None:
    """Each probe lists new and known nodes, with an abstract of words drawn by Zipf's law and a vector."""
    rng, listing = np.random.default_rng(0), Listing(("out", "in"), has_text=True, vector_width=width)
    trainer = Strategy(TopicScout, reward="target", about="w5 w70").trainer(
        [0], budget=probes, listing=listing
    )
    vocabulary, choosing, learning = np.array([f"w{i}" for i in range(200_000)], object), [], []
    for step in range(probes + 100):
        size, fresh = trainer.state.size, seen // probes
        nodes = np.unique(np.append(np.arange(size, size + fresh), rng.integers(size, size=20)))
        drawn = vocabulary[(len(vocabulary) ** rng.random((len(nodes), words))).astype(int)]
        answer = Answer(nodes, label=rng.random() < 0.5, vectors=rng.normal(size=(len(nodes), width)))
        answer.texts = np.array([" ".join(text) for text in drawn.tolist()], object)
        answer.directions = rng.choice(np.array([OUT, IN], np.uint8), len(nodes))
        start = time.process_time()
        choice = trainer.ask()
        chosen = time.process_time()
        assert choice is not None
        trainer.tell(choice, answer)
        if step >= probes:
            choosing.append(1000 * (chosen - start))
            learning.append(1000 * (time.process_time() - chosen))
    print(f"{trainer.state.size:,} nodes seen; milliseconds of CPU time over the last 100 probes:")
    for name, times in (("a choice", choosing), (f"taking in a label and {fresh} new nodes", learning)):
        print(f"  {name}: median {np.median(times):.1f}, most {max(times):.1f}")


def calibration(folder: Path) -> None:
    """Chances against outcomes, for the chosen nodes and for all candidates at every 25th probe."""
    pairs: dict[str, list[np.ndarray]] = {"chosen": [], "all candidates": []}
    for topic in topics(folder):
        targets = np.asarray(topic.simulation.targets)
        for start in range(_STARTS):
            trainer, oracle, _ = topic.simulation.prepare(start)
            state, learner = trainer.state, cast(TopicScout, trainer.agent.learner)
            while state.step < topic.simulation.budget and (choice := trainer.ask()):
                if state.step % 25 == 24:
                    nodes = state.frontier[: state.num_open]
                    chances = learner.chances(cast(TopicFeatures, trainer.agent.features))[nodes]
                    pairs["all candidates"].append(np.c_[chances, targets[state.ids(nodes)]])
                trainer.tell(choice, oracle.probe(state.id(choice.node)))
            pairs["chosen"].append(np.array([(step.prediction, step.reward) for step in trainer.steps[3:]]))
    for name, found in pairs.items():
        table = np.concatenate(found)
        bins = np.digitize(table[:, 0], [0.05, 0.2, 0.4, 0.6, 0.8])
        for rows in (table[bins == each] for each in np.unique(bins)):
            print(f"{name}: {len(rows):7,}, chance {rows[:, 0].mean():.3f}, targets {rows[:, 1].mean():.3f}")


class ListsLabels:
    """An oracle whose listings tell each neighbour's label, as under a crawl's rule."""

    def __init__(self, oracle: GraphOracle, graph: Graph) -> None:
        self.oracle = oracle

    def probe(self, node: int) -> Answer:
        answer = self.oracle.probe(node)
        labels = np.asarray(self.oracle.targets)[np.asarray(answer.neighbors)]
        return replace(answer, label=None, neighbor_labels=labels.astype(np.int8))


def rule(folder: Path) -> None:
    """Targets listed in a fifth of the division's probes, against scout on the graph without its text."""
    ratios = []
    for topic in topics(folder):
        own = replace(topic.simulation, wrappers=[ListsLabels], budget=topic.simulation.budget // 5)
        plain = replace(
            own, graph=replace(own.graph, texts=None), strategy=replace(own.strategy, learner="scout")
        )
        found = [sum(each.run_trial(i).cumulative_reward for i in range(_STARTS)) for each in (own, plain)]
        ratios.append(found[0] / found[1])
        print(f"{topic.name:32} {found[0] / _STARTS:6.1f} {found[1] / _STARTS:6.1f}")
    print(f"{geometric_mean(ratios):.3f} of scout without text, at least {min(ratios):.3f}")


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("check", choices=["speed", "calibration", "rule"])
    options.add_argument("folder", type=Path, nargs="?", help="as for scripts.measure.topics")
    args = options.parse_args()
    torch.set_num_threads(1)
    if args.check == "speed":
        speed()
    elif args.folder is None:
        options.error(f"{args.check} needs the FOLDER of the data sets")
    else:
        {"calibration": calibration, "rule": rule}[args.check](args.folder)
