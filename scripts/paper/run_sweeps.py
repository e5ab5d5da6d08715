"""Run the paper's experiments and draw their figures. The same command resumes an interrupted run."""

import argparse
import csv
import re
import shlex
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import yaml

from nolt.cli.main import main as nolt
from nolt.core.errors import NoltError
from scripts.paper import figures
from scripts.paper.claims.check import FAILS, HOLDS, IN_PART, UNTESTED
from scripts.paper.claims.table import SECTIONS

ROOT = Path(__file__).resolve().parents[2]
EXPERIMENTS = ("data", "rewards", "error", "weights", "lfr", "search", "walk", "node2vec", "distance")
SIZES = {
    "paper": "the paper's grids and 20 trials (the default; a job for a cluster)",
    "docs": "the size behind docs/reproduction.md, whose tables and figures it rewrites",
    "quick": "small graphs and budgets, in a few minutes",
    "tiny": "generated graphs only, in seconds; for the tests",
}
FIGURES = ("rewards.png", "lfr_map.png", "error.png", "weights.png", "data_table.png", "claims.csv")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/reproduce", description=__doc__)
    sizes = parser.add_mutually_exclusive_group()
    for size, text in SIZES.items():
        sizes.add_argument(f"--{size}", dest="size", action="store_const", const=size, help=text)
    parser.add_argument("--only", type=lambda text: text.split(","), help=f"some of {','.join(EXPERIMENTS)}")
    parser.add_argument("--launcher", default="joblib", help="joblib (default), basic, ray or submitit_slurm")
    parser.add_argument("--out", type=Path, help="the folder for runs and report; outputs/reproduce/SIZE")
    parser.add_argument("--dry-run", action="store_true", help="print the commands and run nothing")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="added to every sweep")
    parser.set_defaults(size="paper")
    arguments = parser.parse_intermixed_args(argv)
    if unknown := set(arguments.only or ()) - set(EXPERIMENTS):
        parser.error(f"--only takes {', '.join(EXPERIMENTS)}, not {', '.join(sorted(unknown))}")
    if stray := [word for word in arguments.overrides if "=" not in word]:
        parser.error(f"'{stray[0]}' is no KEY=VALUE. To pick experiments, use --only")
    arguments.out = arguments.out or ROOT / "outputs" / "reproduce" / arguments.size
    return arguments


def sweeps(size: str, only: Sequence[str] | None = None) -> list[list[str]]:
    """The overrides of each sweep that one of the experiments in ``only`` needs."""
    plan = yaml.safe_load(Path(__file__).with_name("sweeps.yaml").read_text())[size]
    chosen = []
    for line in [line for entry in plan["sweeps"] for line in ([entry] if isinstance(entry, str) else entry)]:
        run, _, shared = line.partition("|")
        experiment, *overrides = run.split()
        if only is None or {experiment, *shared.split()} & set(only):
            settings = dict(word.split("=", 1) for word in [*plan.get("all", "").split(), *overrides])
            chosen.append(
                [f"experiment={experiment}", *(f"{key}={value}" for key, value in settings.items())]
            )
    return chosen


def graphs_of(sweep: Sequence[str]) -> list[str]:
    """The graphs that the sweep names, or else those of its experiment's config."""
    settings = dict(word.split("=", 1) for word in sweep)
    config = yaml.safe_load((ROOT / "conf" / "experiment" / f"{settings['experiment']}.yaml").read_text())
    return settings.get("graph", config["hydra"]["sweeper"]["params"].get("graph", "lfr")).split(",")


def missing_data(plan: Sequence[Sequence[str]]) -> dict[str, str]:
    """Each data set is fetched once, so that no job waits for a host that does not answer."""
    from nolt.graphs.datasets import DATASETS, load_dataset

    missing = {}
    for name in sorted({graph for sweep in plan for graph in graphs_of(sweep)} & set(DATASETS)):
        try:
            load_dataset(name)
        except NoltError as error:
            missing[name] = f"Left out {name}. {error}"
            print(missing[name], file=sys.stderr)
    return missing


def succeeds(command: list[str]) -> bool:
    """All sweeps share this process, and with it torch and the generated graphs."""
    try:
        nolt(command)
    except SystemExit as stop:
        if stop.code not in (0, 1):  # Ctrl-C
            raise
        return not stop.code
    return True


def publish(report: Path, root: Path) -> None:
    """Copy the report's figures and verdicts into the docs."""
    folder, page = root / "docs" / "figures", root / "docs" / "reproduction.md"
    folder.mkdir(parents=True, exist_ok=True)
    for name in FIGURES:
        shutil.copyfile(report / name, folder / name)
    claims = claims_summary(report / "claims.csv")
    marked = re.compile(r"(<!-- claims -->\n).*(<!-- /claims -->)", re.DOTALL)
    page.write_text(
        marked.sub(lambda m: m[1] + claims + m[2], page.read_text(encoding="utf-8")), encoding="utf-8"
    )


def claims_summary(path: Path) -> str:
    """The verdicts of a ``claims.csv`` as Markdown: their counts by topic, and the claims that fail."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = {row["claim"]: row for row in csv.DictReader(file)}
    verdicts = (HOLDS, IN_PART, FAILS, UNTESTED)
    lines = [f"| claims on | {' | '.join(verdicts)} |", "|---" * 5 + "|"]
    for topic, claims in SECTIONS.items():
        given = [rows[claim.name]["verdict"] for claim in claims]
        lines.append(f"| {topic} | {' | '.join(str(given.count(verdict)) for verdict in verdicts)} |")
    lines += ["", "These claims do not hold:", ""]
    lines += [f"- {row['text']} ({row['n']} trials)" for row in rows.values() if row["verdict"] == FAILS]
    return "\n".join(lines) + "\n"


def main(argv: Sequence[str] | None = None) -> int:
    arguments, start = parse(argv), time.monotonic()
    plan, out = sweeps(arguments.size, arguments.only), arguments.out
    missing = {} if arguments.dry_run else missing_data(plan)
    faults = list(missing.values())
    for number, sweep in enumerate(plan, 1):
        graphs = [graph for graph in graphs_of(sweep) if graph not in missing]
        if not graphs:
            continue
        if graphs != graphs_of(sweep):
            sweep = [*(word for word in sweep if not word.startswith("graph=")), f"graph={','.join(graphs)}"]
        command = [
            *sweep,
            f"hydra/launcher={arguments.launcher}",
            f"hydra.sweep.dir={out / 'runs'}",
            *arguments.overrides,
        ]
        print(f"python -m nolt {shlex.join(command)}  # {number} of {len(plan)}", flush=True)
        if not arguments.dry_run and not succeeds(command):
            faults.append(
                f"Sweep {number} ({shlex.join(sweep)}) failed in part or whole; its error is above."
            )
    print(
        f"python -m scripts.paper.figures {shlex.join([str(out / 'runs'), str(out / 'report')])}", flush=True
    )
    if arguments.dry_run:
        return 0
    try:
        figures.draw(out / "runs", out / "report")
    except NoltError as error:
        faults.append(f"No figure was drawn. {error}")
    if arguments.size == "docs":
        changed = [
            word for word in arguments.overrides if not word.startswith(("hydra", "workers=", "tracker"))
        ]
        if faults or arguments.only or changed:
            print("The docs are rewritten only after a whole run with unchanged settings, so they stay.")
        else:
            publish(out / "report", ROOT)
            print("Rewrote docs/figures/ and the claims in docs/reproduction.md.")
    print(f"Took {(time.monotonic() - start) / 60:.1f} minutes.")
    if faults:
        print("\n".join([*faults, "The same command runs only what is still missing."]), file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
