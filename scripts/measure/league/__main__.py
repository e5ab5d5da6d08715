"""Play every strategy on every graph, in paired trials, and write league.md, league.csv and league.png.

Finished matches are kept in the output folder, so an interrupted league resumes.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

from nolt.core.errors import NoltError
from nolt.core.parts import BUILT_IN
from scripts.measure.league import plan, play, show
from scripts.measure.league.standings import standings


def parser() -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(prog="scripts/league", description=__doc__)
    options.add_argument("--divisions", nargs="+", default=[], choices=list(plan.DIVISIONS))
    options.add_argument("--graphs", nargs="+", default=[], choices=[*plan.GRAPHS, *plan.DIRECTED])
    options.add_argument("--starts", nargs="+", default=[], choices=plan.STARTS)
    options.add_argument("--players", nargs="+", default=[], choices=[*BUILT_IN["learner"], *plan.VARIANTS])
    options.add_argument("--trials", type=int, default=5)
    options.add_argument("--budget", type=int, default=500, help="probes; requests are at most 500")
    options.add_argument("--seed", type=int, default=0, help="0 is the published one; tune on others")
    options.add_argument("--workers", type=int)
    options.add_argument("--out", type=Path, default=Path("outputs/league"))
    return options


def main(argv: list[str] | None = None) -> None:
    args = parser().parse_args(argv)
    size, results, faults = (args.trials, args.budget, args.seed), {}, set()
    try:
        for match in tqdm(
            list(plan.matches(args.divisions, args.graphs, args.starts, args.players)), disable=None
        ):
            path = play.path_of(match, args.out, *size)
            try:
                if not path.exists():
                    play.play(match, path, *size, args.workers)
                results[match] = np.load(path)
            except NoltError as error:
                faults.add(str(error))
    except KeyboardInterrupt:
        faults.add("Interrupted. The same command goes on from here.")
    if results:
        rows = standings(results)
        (args.out / "league.md").write_text(text := show.summary(rows), encoding="utf-8")
        show.draw(rows, args.out / "league")
        print(f"{text}\nWrote league.md, league.csv and league.png to {args.out}")
    if faults or not results:
        sys.exit("\n".join(sorted(faults)) or "No match of the league fits these options.")


if __name__ == "__main__":
    main()
