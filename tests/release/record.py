"""Records what the other files in this folder hold every commit to.

Run it with the released nolt installed: ``python tests/release/record.py FOLDER``.
"""

import ast
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import networkx as nx

import nolt

LEARNERS = (
    *("scout", "linear", "htr", "knn_ucb", "high_degree", "high_degree_jump", "low_degree", "random"),
    *("breadth_first", "random_walk", "de_crawler", "max_out_probe", "clairvoyant"),
)
CASES = {
    **{name: {"learner": name} for name in LEARNERS},
    **{f"htr {name}": {"learner": "htr", "features": name} for name in ("context", "knn")},
    **{f"htr {name}": {"learner": "htr", "oracle": name} for name in ("noisy", "flaky", "drifting")},
    "htr capped": {"learner": "htr", "oracle": nolt.part("oracle", "capped", size=4)},
    "linear target": {"learner": "linear", "reward": "target"},
    "linear walk": {"learner": "linear", "sampler": "walk", "reward": "new_edges"},
}
SMALL = ("graph=ba", "graph.n=200", "budget=12", "trials=2", "workers=1", "save.plot=false")
SWEEP = ("-m", *SMALL, "save.observed=false", "hydra.sweep.dir=sweep")
SWEPT = ("learner=htr,scout", "oracle=exact,capped", "reward=new_nodes,new_edges")
DEMO = ("crawl", "source=demo", "source.n=400", "+source.page_size=5", "budget=20")


def small_graph():
    graph = nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0)
    nx.set_node_attributes(graph, {node: "ab"[node % 7 > 0] for node in graph}, "label")
    return graph


def simulated_probes(**options):
    return nolt.run(small_graph(), budget=40, fraction=0.05, seed=3, **options).trials[0].nodes.tolist()


def crawled_probes(store):
    from nolt.crawl import read_store

    found = read_store(store)
    return found.ids[found.probes].tolist()


def command(*arguments):
    subprocess.run([sys.executable, "-m", "nolt", *arguments], check=True)


def defined_names(package):
    """Each module's public functions and classes."""
    for path in sorted(package.rglob("*.py")):
        module = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        kinds = (ast.FunctionDef, ast.ClassDef)
        found = [node.name for node in ast.parse(path.read_text()).body if isinstance(node, kinds)]
        if names := [name for name in found if not name.startswith("_")]:
            yield module, names


def record(folder):
    package = Path(nolt.__file__).parent
    folder.mkdir(parents=True)
    os.chdir(folder)
    probes = {name: simulated_probes(**options) for name, options in CASES.items()}
    for learner in ("htr", "scout", "breadth_first"):
        command(*DEMO, f"learner={learner}", "store=whole.db", "hydra.run.dir=scratch")
        probes[f"demo {learner}"] = crawled_probes("whole.db")
        os.remove("whole.db")
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(nodes)}" for name, nodes in probes.items())
    Path("probes.json").write_text(f"{{\n{lines}\n}}\n")

    command("learner=htr", *SMALL, "hydra.run.dir=run")
    command("learner=scout", *SMALL, "hydra.run.dir=scratch/scout")
    shutil.copy("scratch/scout/learner.pt", "scout_learner.pt")
    shutil.copy(package / "learners" / "prior.pt", "prior.pt")
    command(*SWEEP, *SWEPT)
    os.remove("sweep/multirun.yaml")  # It names the folders of the machine that ran it.
    for job in sorted(Path("sweep").iterdir())[1::2]:
        shutil.rmtree(job)

    command(*DEMO, "learner=htr", "max_requests=25", "store=stopped.db", "hydra.run.dir=scratch/stopped")
    with closing(sqlite3.connect("stopped.db")) as sql:
        assert sql.execute("SELECT pages FROM probes WHERE step IS NULL").fetchone()[0]
    os.rename("stopped.db", "stopped.sqlite")

    configs = "\n".join(path.read_text() for path in sorted((package.parent / "conf").rglob("*.yaml")))
    Path("targets.txt").write_text("\n".join(sorted(set(re.findall(r"_target_: (nolt\S+)", configs)))) + "\n")
    Path("names.txt").write_text("".join(f"{m} {' '.join(names)}\n" for m, names in defined_names(package)))
    shutil.rmtree("scratch")
    for lock in Path().glob("*.lock"):
        lock.unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
