"""Does one job on Cora with this Python's nolt, and prints its processor seconds, peak memory and new nodes.

It runs under older checkouts too, so it uses only documented names and imports nothing from scripts/.
"""

import json
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

import nolt
from nolt.crawl import crawl
from nolt.graphs.datasets import load_dataset

_WARM_UP = 30  # probes that load the kernels and the lazy imports before the clock starts


class OwnLinear(torch.nn.Module):
    """A user's learner, which runs under the guard."""

    default_epsilon = 0.3

    def __init__(self, dim: int) -> None:
        super().__init__()
        self.theta = torch.empty(dim).uniform_(-0.2, 0.2)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        return rows @ self.theta

    def update(self, row: torch.Tensor, reward: float) -> None:
        self.theta += 0.02 * (reward - row @ self.theta) * row


#: The arguments of ``nolt.run``, or of ``crawl``.
JOBS: dict[str, dict[str, Any]] = {
    "own": {"learner": OwnLinear, "budget": 5000, "trials": 4},
    "wide": {"learner": "htr", "features": "x", "budget": 1500},
    "node2vec": {"learner": "htr", "features": "node2vec", "budget": 5000},
    "gnn": {"learner": "gnn", "budget": 1000},
    "crawl": {"learner": "scout", "budget": 3000},
    "crawl_htr": {"learner": "htr", "budget": 3000},
}


def main(job: str, seed: int) -> None:
    cora = load_dataset("cora")
    if job == "wide":
        vectors = np.random.default_rng(0).standard_normal((cora.num_nodes, 768), np.float32)
        cora = replace(cora, vectors=vectors)

    def new_nodes(**options: Any) -> float:
        if not job.startswith("crawl"):
            return nolt.run(cora, seed=seed, workers=1, **options).mean
        with tempfile.TemporaryDirectory() as folder:
            options |= {"store": Path(folder, "crawl.db"), "seed": seed}
            return float(crawl(lambda node: cora.neighbors(node).tolist(), [0], **options).rewards.sum())

    new_nodes(**JOBS[job] | {"budget": _WARM_UP})
    start = time.process_time()
    found = new_nodes(**JOBS[job])
    print(
        json.dumps([time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, found])
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
