"""Rebuild scout's prior from generated graphs alone: ``python -m scripts.train_prior``.

Each round crawls new graphs with the last round's prior, notes the true reward of some candidates,
and fits a new prior to all notes so far. Finished parts are kept in ``--work``, so a run resumes.
"""

import argparse
import multiprocessing
from pathlib import Path

import numpy as np
import torch

from nolt.core.parts import part
from nolt.features.context_rows import LABEL_NAMES, NAMES
from nolt.learners.prior import FORMAT_VERSION
from scripts.prior.episodes import World, episode, random_length, random_sample
from scripts.prior.fit import fit, with_emphasis
from scripts.prior.growth import log_uniform
from scripts.prior.worlds import random_graph, random_targets

# For each reward: crawls per graph, hidden widths, and training steps per graph.
PLAN = {
    "new_nodes": (1.5, [128, 64, 48], 60),
    "new_edges": (0.15, [64, 48], 6),
    "target": (0.3, [64, 48], 9),
}
# Graphs after this many get more and briefer crawls, since the early probes vary most between graphs. Every
# fourth of them has nearly even degrees, where it takes many examples to see how candidates differ.
LONG_CRAWLS, EVEN_DEGREES = 480, ("er", "er", "er", "regular")


def collect(index: int, prior: Path | None, path: Path) -> None:
    """Crawl the graph with this index, and save the examples for each reward."""
    rng = np.random.default_rng([2001_07607, index])
    brief = index >= LONG_CRAWLS
    family = EVEN_DEGREES[index // 4 % len(EVEN_DEGREES)] if brief and index % 4 == 0 else None
    graph, examples = random_graph(index - brief * ((index - LONG_CRAWLS) // 4), rng, family), {}
    learner = part("learner", "scout", prior=str(prior) if prior else False, roam=0, ridge=100, shortlist=24)
    for reward, (crawls, _, _) in PLAN.items():
        parts = []
        for _ in range(int(crawls * (1.5 if brief else 1) + rng.random())):
            world = World(graph, reward)
            if rng.random() < 0.1:
                world.page = int(log_uniform(rng, 5, 200))
            if reward == "target":
                world.targets, world.lists = random_targets(graph, rng), rng.random() < 0.2
            sample, probes = random_sample(graph, rng), random_length(graph, rng, brief)
            parts.append(episode(world, sample, probes, learner, rng))
        if parts:
            examples[reward] = np.concatenate(parts)
    with open(path.with_suffix(".part"), "wb") as file:
        np.savez(file, family=graph.name, **examples)  # type: ignore[arg-type]
    path.with_suffix(".part").replace(path)


def examples_of(paths: list[Path], reward: str) -> np.ndarray:
    parts = []
    for path in paths:
        with np.load(path) as stored:
            if reward in stored:
                parts.append(with_emphasis(stored[reward]))
    return np.concatenate(parts)


def train(paths: list[Path], out: Path) -> None:
    priors = {}
    for reward, (_, hidden, steps) in PLAN.items():
        names = NAMES + (LABEL_NAMES if reward == "target" else ())
        priors[reward] = fit(examples_of(paths, reward), names, hidden, steps * len(paths), seed=0)
    torch.save({"format_version": FORMAT_VERSION, "priors": priors}, out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--graphs", type=int, nargs="+", default=[40, 160, 480, 1120], help="the total after each round"
    )
    parser.add_argument("--work", type=Path, default=Path("outputs/prior"))
    parser.add_argument("--out", type=Path, default=Path("nolt/learners/prior.pt"))
    parser.add_argument("--workers", type=int, help="processes that crawl; by default one for each core")
    args = parser.parse_args()
    torch.set_num_threads(1)
    args.work.mkdir(parents=True, exist_ok=True)
    prior = None
    for total in args.graphs:
        paths = [args.work / f"graph-{index}.npz" for index in range(total)]
        missing = [(index, prior, path) for index, path in enumerate(paths) if not path.exists()]
        with multiprocessing.Pool(args.workers) as pool:
            pool.starmap(collect, missing, chunksize=1)
        prior = args.work / f"prior-{total}.pt"
        if not prior.exists():
            train(paths, prior)
        print(f"fitted {prior} to {total} graphs", flush=True)
        args.out.write_bytes(prior.read_bytes())


if __name__ == "__main__":
    main()
