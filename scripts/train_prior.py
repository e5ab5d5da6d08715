"""Train scout's priors on generated graphs. `nolt train learner=scout` does the same, with more options.

Training crawls generated citation, co-author, mention and other graphs, with varied starts, page sizes and
faulty counts, and reads the candidates' true rewards off the hidden graph. Each shipped prior comes from one
run with its --unit and --reward. The one for whole nodes and new_nodes was then fine-tuned with
--graphs 96 --start tests/release/d544011/prior.pt. A rerun gives a similar prior, not the same bytes.
"""

import argparse
import shutil
from pathlib import Path

from nolt.core.parts import instantiate
from nolt.training.prior import train_priors

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("nolt/learners/prior.pt"))
    parser.add_argument("--work", type=Path, default=Path("outputs/prior"))
    parser.add_argument("--graphs", type=int, nargs="+", help="the last is how many; each is crawled twice")
    parser.add_argument(
        "--reward", type=lambda name: instantiate("reward", name), help="only this one's prior"
    )
    parser.add_argument("--unit", default="node", help="goes with --reward")
    parser.add_argument("--start", type=Path, help="a file of priors to fine-tune")
    parser.add_argument("--workers", type=int)
    options = vars(parser.parse_args())
    out, graphs = options.pop("out"), options.pop("graphs")
    for episodes, path in train_priors(**options, episodes=graphs and 2 * graphs[-1]):
        print(f"Wrote {shutil.copyfile(path, out)} after {episodes} crawls.", flush=True)
