"""Records each strategy's mean yield. With a release installed: ``python tests/release/yields.py FILE``."""

import functools
import json
import sys
from pathlib import Path

import networkx as nx
import numpy as np

import nolt

RECORDED_TRIALS = 400
LEARNERS = (
    *("scout", "linear", "htr", "gnn", "knn_ucb", "clairvoyant"),
    *("high_degree", "high_degree_jump", "low_degree", "random"),
    *("breadth_first", "random_walk", "de_crawler", "max_out_probe"),
)
PAGES = {"unit": "request", "oracle": nolt.part("oracle", "api", page_size=5), "sampler": "seed"}
CASES = {
    **{name: {"learner": name} for name in LEARNERS},
    **{f"htr {name}": {"learner": "htr", "features": name} for name in ("context", "knn")},
    **{f"htr {name}": {"learner": "htr", "oracle": name} for name in ("noisy", "flaky", "drifting")},
    "htr capped": {"learner": "htr", "oracle": nolt.part("oracle", "capped", size=4)},
    "linear target": {"learner": "linear", "reward": "target"},
    "linear walk": {"learner": "linear", "sampler": "walk", "reward": "new_edges"},
    **{f"{name} pages": {"learner": name, **PAGES} for name in ("scout", "by_count", "fill", "htr")},
    "scout directed pages": {"learner": "scout", "directed": True, **PAGES},
    "scout in flight": {"learner": "scout", "concurrency": 4},
    "scout farm": {"learner": "scout", "unit": "request", "oracle": "farm"},
    "scout hiding": {"learner": "scout", "oracle": "hiding"},
    "scout topic": {"learner": "scout", "reward": "target", "sampler": "target", "text": "title"},
}


@functools.cache
def papers():
    """Later nodes cite earlier ones. One in seven is a target, which a third of its words give away."""
    ties = nx.powerlaw_cluster_graph(1000, 3, 0.5, seed=0)
    graph = nx.DiGraph((max(edge), min(edge)) for edge in ties.edges)
    words = np.random.default_rng(0).integers(12, size=(1000, 3)).tolist()
    for node in graph:
        topic = "b" if node % 7 else "a"
        title = " ".join(f"{topic}word{word}" if word < 4 else f"word{word}" for word in words[node])
        graph.nodes[node].update(label=topic, title=title)
    return graph


def totals(case, trials, seed):
    options = {"directed": False} | CASES[case]
    return nolt.run(papers(), budget=40, trials=trials, seed=seed, workers=1, **options).totals


if __name__ == "__main__":
    lines = []
    for case in CASES:
        found = totals(case, RECORDED_TRIALS, seed=0)
        figures = {"mean": round(found.mean(), 2), "std": round(found.std(ddof=1), 2)}
        lines.append(f"{json.dumps(case)}: {json.dumps(figures)}")
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
