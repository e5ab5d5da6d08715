"""Time and peak memory of reading a large edge list from text.

    python -m scripts.timing.loading [--edges 10000000] [--nodes 1000000]

Each file is read by a fresh process, so the figures include imports and the peak is the reader's own.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# For each kind of file, its header and a row.
FILES = {
    "numbers": ("", "{0}\t{1}\n"),
    "numbers, weight, time": ("", "{0} {1} {2} {3}\n"),
    "quoted names": (
        '"source","target","weight"\n',
        '"Lastname{0}, Firstname","Lastname{1}, Firstname",{2}\n',
    ),
}
_CHUNK = 200_000


def write(path: Path, header: str, row: str, nodes: int, edges: int) -> None:
    """Edges in random order, the slowest for looking ids up; one end favours a few hubs."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(header)
        for start in range(0, edges, _CHUNK):
            count = min(_CHUNK, edges - start)
            columns = (
                rng.integers(nodes, size=count),
                (nodes * rng.random(count) ** 2).astype(int),
                rng.integers(1, 10, size=count),
                rng.integers(1_500_000_000, 1_700_000_000, size=count),
            )
            file.writelines(map(row.format, *(column.tolist() for column in columns)))


def measure(path: str) -> dict[str, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    from nolt.graphs.readers import read_graph

    graph = read_graph(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "nodes": graph.num_nodes,
        "edges": graph.num_edges,
        "wall": time.perf_counter() - wall,
        "cpu": time.process_time() - cpu,
        "peak": peak,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.measure)))
        return
    print("| file | MB | nodes | edges | CPU s | wall s | peak GB |\n|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        for name, (header, row) in FILES.items():
            write(path, header, row, args.nodes, args.edges)
            command = [sys.executable, "-m", "scripts.timing.loading", "--measure", str(path)]
            got = json.loads(subprocess.check_output(command))
            print(
                f"| {name} | {path.stat().st_size / 1e6:.0f} | {got['nodes']:,} | {got['edges']:,} "
                f"| {got['cpu']:.1f} | {got['wall']:.1f} | {got['peak'] / 1e9:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
