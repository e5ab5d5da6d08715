"""Four plain ways to find a topic. Each probes the seeds first, and returns the targets that it found."""

import functools

import numpy as np
from scipy.sparse import csr_matrix
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression

from nolt.graphs import Graph

RIVALS = ("neighbours", "share", "text", "pool")
_PRESUMED = 100  # random unprobed nodes that stand in as negative examples, as in screening tools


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


def play(rival: str, graph: Graph, targets: np.ndarray, seeds: np.ndarray, budget: int) -> int:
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
