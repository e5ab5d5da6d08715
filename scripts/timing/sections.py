"""Speed, scale and memory, each beside its target. Times are processor seconds on one thread.

    python -m scripts.timing.sections                                            # every section for one CPU
    python -m scripts.timing.sections speed hub --learners htr scout             # some of them
    python -m scripts.timing.sections device                                     # the CPU against a GPU
    python -m scripts.timing.sections compare --against OTHER/.venv/bin/python   # against another checkout

The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

SECTIONS = (
    "speed",
    "command",
    "nodes",
    "budget",
    "refit",
    "hub",
    "memory",
    "workers",
    "long",
    "sizes",
    "gym",
    "device",
)
AGAINST = ("compare", "first")  # these need another checkout


def main() -> int:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from nolt.core.errors import NoltError
    from scripts.timing import compare, device, first_run, memory, scale, sizes, speed
    from scripts.timing.harness import FAMILIES, STRATEGIES, Bench

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS + AGAINST)}")
    names = [*(STRATEGIES | compare.JOBS)]
    parser.add_argument("--learners", nargs="+", choices=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--largest", type=int, default=10**6, help="nodes in the largest graph")
    parser.add_argument(
        "--budget", type=int, default=5000, help="probes in a trial; long ones have ten times this"
    )
    parser.add_argument("--repeats", type=int, default=3, help="each time is the median of this many trials")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the generated graphs for the next run")
    parser.add_argument("--against", type=Path, metavar="PYTHON", help="another checkout's, to compare with")
    options = parser.parse_args()
    if unknown := set(options.sections) - {*SECTIONS, *AGAINST}:
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS + AGAINST)}")
    if options.largest < 10_000 or min(options.budget, options.repeats) < 1:
        parser.error("--largest must be at least 10000, and --budget and --repeats at least 1")

    modules: tuple[Any, ...] = (speed, scale, memory, device, compare, first_run, sizes)
    sections = {name: section for module in modules for name, section in module.SECTIONS.items()}
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(
            folder,
            options.learners,
            options.families,
            options.largest,
            options.budget,
            options.repeats,
            options.against,
        )
        every = [name for name in SECTIONS if name != "device"] + list(AGAINST if options.against else ())
        for name in options.sections or every:
            print(f"\n{name}: {sections[name].__doc__}", flush=True)
            try:
                sections[name](bench)
            except NoltError as error:
                bench.missed += 1
                print(f"  not measured: {error}")
    print(f"\n{bench.met} targets met, {bench.missed} missed or not measured.")
    return int(bench.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
