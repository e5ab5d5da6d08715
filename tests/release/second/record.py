"""Records what commit 382bfc6 offers, does and writes. ``test_pins.py`` holds every commit to it.

Run it with that commit installed: ``python tests/release/second/record.py CHECKOUT FOLDER``.
"""

import importlib
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import yaml

import nolt

PAGES = {"unit": "request", "oracle": nolt.part("oracle", "api", page_size=5), "sampler": "seed"}
CASES = {
    "gnn": {"learner": "gnn"},
    **{f"{name} pages": {"learner": name, **PAGES} for name in ("scout", "by_count", "fill", "htr")},
    "scout directed pages": {"learner": "scout", "directed": True, **PAGES},
    "scout in flight": {"learner": "scout", "concurrency": 4},
    "scout farm": {"learner": "scout", "unit": "request", "oracle": "farm"},
    "scout hiding": {"learner": "scout", "oracle": "hiding"},
    "scout topic": {"learner": "scout", "reward": "target", "sampler": "target", "text": "title"},
    **{f"{name} lockstep": {"learner": name, "trials": 3} for name in ("scout", "htr", "linear", "random")},
}
SMALL = ("graph=ba", "graph.n=200", "budget=12", "trials=2", "workers=1", "save.plot=false")
RUN = ("learner=htr", "features=knn", "unit=request", "oracle=api", "oracle.page_size=5", *SMALL)
TRAIN = ("train", "learner=gnn", "learner.hidden=4", "graph=ba", "graph.n=200", "budget=12")
TRAIN += ("graphs=ties.txt", "validation.trials=1", "validation.every=2")
TRAINED = ("learner=gnn", "learner.hidden=4", *SMALL)
CRAWL = ("crawl", "source=demo", "source.n=400", "+source.page_size=5", "unit=request")
SCREEN = ("screen", "source=demo", "source.n=400")
ANSWERS = "y\nn\ny\ns\nn\nu\ny\nn\n", "n\ny\nn\nn\ny\n"
#: Modules that the manual names as a whole.
DOCUMENTED = ("nolt.gym", "nolt.graphs.stats", "nolt.learners.operations")


def small_graph():
    ties = nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0)
    graph = nx.DiGraph((max(edge), min(edge)) for edge in ties.edges)
    words = np.random.default_rng(0).integers(12, size=(300, 3))
    for node in graph:
        topic = "ab"[node % 7 > 0]
        graph.nodes[node].update(
            label=topic, title=" ".join(f"{topic * (w < 4)}word{w}" for w in words[node].tolist())
        )
    return graph


def simulated_probes(directed=False, **options):
    result = nolt.run(small_graph(), budget=40, seed=3, workers=1, directed=directed, **options)
    return [trial.nodes.tolist() for trial in result.trials]


def stored(store):
    """All that a store holds of its crawl."""
    from nolt.crawl import read_store

    found = read_store(store)
    return {
        "probes": found.ids[found.probes].tolist(),
        "rewards": found.rewards.tolist(),
        "edges": sorted(found.ids[found.edges].tolist()),
        "status": dict(zip(found.ids.tolist(), found.status.tolist(), strict=True)),
        "labels": {node: own for node, own in zip(found.ids, found.labels.tolist(), strict=True) if own >= 0},
    }


def keys_of(node, prefix=""):
    for key, value in node.items():
        if key != "defaults":
            yield from keys_of(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


def offered_paths(checkout):
    """What the README, ``docs/``, ``conf/`` and the packages' ``__all__`` name."""
    manual = "\n".join(path.read_text() for path in (checkout / "README.md", *checkout.glob("docs/*.md")))
    configs = "\n".join(path.read_text() for path in checkout.glob("conf/**/*.yaml"))
    paths = {*re.findall(r"_target_: (nolt\S+)", configs), *re.findall(r"\bnolt(?:\.\w+)+", manual)}
    for module, names in re.findall(r"^from (nolt\S*) import (.*)", manual, re.MULTILINE):
        paths |= {f"{module}.{name}" for name in names.split(", ")}
    for name in (
        "nolt",
        *(each.name for each in pkgutil.walk_packages(nolt.__path__, "nolt.") if each.ispkg),
    ):
        paths |= {f"{name}.{own}" for own in getattr(importlib.import_module(name), "__all__", ())}
    for name in DOCUMENTED:
        members = vars(importlib.import_module(name)).items()
        paths |= {f"{name}.{k}" for k, v in members if k[0] != "_" and getattr(v, "__module__", 0) == name}
    return sorted(paths)


def arguments(thing):
    """The names that ``thing`` takes by position, in order, and those that it takes by keyword only."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return [[], []]
    given = inspect.signature(thing).parameters.values()
    kinds = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return [[each.name for each in given if each.kind is kind] for kind in kinds]


def command(*words, typed=None):
    subprocess.run([sys.executable, "-m", "nolt", *words], check=True, input=typed, text=True)


def write(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text(f"{{\n{lines}\n}}\n")


def record(checkout, folder):
    os.chdir(folder)
    write("names.json", {path: arguments(pkgutil.resolve_name(path)) for path in offered_paths(checkout)})
    configs = {str(p.relative_to(checkout / "conf")): p for p in sorted(checkout.glob("conf/**/*.yaml"))}
    write("keys.json", {name: list(keys_of(yaml.safe_load(p.read_text()))) for name, p in configs.items()})
    write("probes.json", {name: simulated_probes(**options) for name, options in CASES.items()})

    command(*RUN, "hydra.run.dir=run")
    nx.write_edgelist(nx.barabasi_albert_graph(60, 2, seed=0), "ties.txt", data=False)
    command(*TRAIN, "episodes=3", "hydra.run.dir=training")
    command(*TRAINED, "checkpoint=training/learner.pt", "hydra.run.dir=scratch/trained")
    shutil.copy("scratch/trained/steps.csv", "trained_steps.csv")

    stores = {}
    for name, start, sittings in (
        ("requests", CRAWL, [(["budget=25"], None), (["budget=40"], None)]),
        ("screening", SCREEN, [([], typed) for typed in ANSWERS]),
    ):
        for when, (more, typed) in zip(("", " resumed"), sittings, strict=True):
            command(*start, *more, f"store=scratch/{name}.db", "hydra.run.dir=scratch/out", typed=typed)
            stores[name + when] = stored(f"scratch/{name}.db")
            if not when:
                shutil.copy(f"scratch/{name}.db", f"{name}.sqlite")
    write("stores.json", stores)
    shutil.rmtree("scratch")


if __name__ == "__main__":
    record(*(Path(path).absolute() for path in sys.argv[1:3]))
