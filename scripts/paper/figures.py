"""Draw the paper's figures and judge its claims, from whichever of its experiments a folder holds.

python -m scripts.paper.figures RUNS OUT
"""

import argparse
import sys
from pathlib import Path

from nolt.core.errors import NoltError
from nolt.runs.reader import find_runs
from scripts.paper import data, learning, lfr, rewards, search
from scripts.paper.claims import table
from scripts.paper.graph_facts import GraphFacts
from scripts.paper.study import Study


def draw(runs: Path, out: Path) -> None:
    found = find_runs(runs)
    out.mkdir(parents=True, exist_ok=True)
    study = Study(found, GraphFacts(out / "graphs.json"))
    if not (study.jobs or study.data):
        raise NoltError(f"{runs} holds no finished run of an experiment. For other runs, use nolt report.")
    written = [path for module in (data, rewards, learning, lfr, search) for path in module.draw(study, out)]
    written += table.write(study, out)
    print(f"Wrote {', '.join(dict.fromkeys(path.stem for path in written))} to {out}.")
    for run in study.others:
        print(f"{run.path} is in no figure: it is unfinished, or its settings are not an experiment's.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", type=Path)
    parser.add_argument("out", type=Path)
    try:
        draw(**vars(parser.parse_args()))
    except NoltError as error:
        sys.exit(f"Error: {error}")
