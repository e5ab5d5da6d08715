"""Records what a release stores, and what the release itself reads from that.

With that release installed: ``python tests/release/record.py COMMIT EMPTY_FOLDER``. A recorded folder is
never recorded again, since it stands for files that users hold.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx

import nolt
from nolt.crawl import read_store

#: The command, with each request that reaches the demo's server added to ``requests.txt``.
LOGGED = """
import runpy
from http.server import BaseHTTPRequestHandler as Handler

def logged(self, parse=Handler.parse_request):
    with open("requests.txt", "ab") as log:
        log.write(self.raw_requestline.split()[1] + b"\\n")
    return parse(self)

Handler.parse_request = logged
runpy.run_module("nolt", run_name="__main__")
"""

SMALL = ("graph=ba", "graph.n=200", "budget=12", "trials=2", "workers=1", "save.plot=false")
SWEEP = ("-m", *SMALL, "save.observed=false", "hydra.sweep.dir=sweep")
TRAIN = ("train", "learner=gnn", "learner.hidden=4", "graph=ba", "graph.n=200", "budget=12")
TRAIN += ("graphs=ties.txt", "validation.trials=1", "validation.every=2", "hydra.run.dir=training")
DEMO = ("source=demo", "source.n=400")
CRAWL = ("crawl", *DEMO, "+source.page_size=5")

RUNS = {
    "d544011": ("learner=htr", *SMALL),
    "382bfc6": ("learner=htr", "features=knn", "unit=request", "oracle=api", "oracle.page_size=5", *SMALL),
    "5c9ba91": ("learner=scout", "reward=new_edges", "oracle=capped", "sampler=walk", *SMALL),
}
SWEEPS = {
    "d544011": (*SWEEP, "learner=htr,scout", "oracle=exact,capped", "reward=new_nodes,new_edges"),
    "5c9ba91": (*SWEEP, "learner=linear,plain_htr", "oracle=exact,noisy"),
}
STORES = {
    "d544011/stopped": (*CRAWL, "budget=20", "learner=htr", "max_requests=25"),
    "382bfc6/requests": (*CRAWL, "unit=request", "budget=25"),
    "382bfc6/screening": ("screen", *DEMO),
    "5c9ba91/crawl": (*CRAWL, "unit=request", "seeds=[u0,u3]", "max_depth=2", "only=friends<36", "budget=18"),
    "5c9ba91/plain_htr": (*CRAWL, "budget=8", "learner=plain_htr"),
    "5c9ba91/review": ("screen", "records=[search.ris,search.csv]", "recall=0.9"),
    "5c9ba91/chased": ("screen", *DEMO, "seeds=[u3]", "chase=includes"),
}
CHECKPOINTS = {
    **{name: (f"learner={name}",) for name in ("htr", "linear", "scout", "plain_htr", "plain_linear")},
    "gnn": ("learner=gnn", "learner.hidden=4"),
}
BENCHMARK = ("benchmark", "learner=plain_linear", "suite=topics", "tasks=[lastfm_3]", "trials=2", "workers=1")

SEARCH_CSV = """\
title,abstract,doi,year,included,note
Moss in bogs,Sphagnum moss holds water in peat bogs.,10.1000/moss1,2019,1,a field study
Rye bread,Sourdough makes rye bread rise.,10.1000/bread1,2018,0,no plants
Moss on rocks,Moss colonises bare granite.,10.1000/moss2,2020,,
Wheat bread,Kneading strengthens wheat dough.,10.1000/bread2,2017,,
Moss after fire,Moss returns to burnt heath.,10.1000/moss3,2021,,
Flat bread,Bread baked on hot stones.,,2016,,
Moss in cities,Moss on walls traps dust.,10.1000/moss4,2022,,
Oat bread,Oats keep bread moist.,10.1000/bread3,2015,,
"""
SEARCH_RIS = [
    ("Moss on rocks", "Moss colonises bare granite.", "10.1000/moss2"),
    ("Moss in forests", "Moss covers fallen spruce.", "10.1000/moss5"),
    ("Barley bread", "Barley gives a dense bread.", "10.1000/bread4"),
    ("A withdrawn paper", "Its authors took it back.", "10.1000/withdrawn"),
    ("Moss and frost", "Moss survives the polar winter.", "10.1000/moss6"),
    ("Corn bread", "Maize bread needs no yeast.", "10.1000/bread5"),
]


def content(store):
    """What a store holds of its crawl."""
    found = read_store(store)
    ids = found.ids.tolist()
    labels = getattr(found, "labels", [-1] * len(ids))  # d544011 has none.
    return {
        "probes": found.ids[found.probes].tolist(),
        "rewards": found.rewards.tolist(),
        "edges": sorted(found.ids[found.edges].tolist()),
        "status": dict(zip(ids, found.status.tolist(), strict=True)),
        "labels": {node: int(label) for node, label in zip(ids, labels, strict=True) if label >= 0},
        "titles": {node: told.get("title") for node, told in zip(ids, found.attributes, strict=True)},
        "requests": found.info.get("requests", 0),
    }


def review_content(store):
    """What a store holds of its review. Opening it writes to the store."""
    with nolt.Review(store=store) as review:
        decisions = {node: [label, review.card(node).note] for node, label in review.decisions.items()}
        return {"counts": review.counts(), "decisions": decisions}


def command(*words, typed=""):
    subprocess.run([sys.executable, "-c", LOGGED, *words], check=True, input=typed, text=True)


def write_json(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text(f"{{\n{lines}\n}}\n")


def default_store():
    (path,) = Path("outputs/stores").glob("*.db")
    return path


def keep_store(name, is_review=False):
    """Move the default store to ``NAME.sqlite``. ``NAME.json`` gets its path, requests and content."""
    store, log = default_store(), Path("requests.txt")
    shutil.copy(store, f"{name}.sqlite")
    recorded = {"path": str(store), "sent": log.read_text().split() if log.exists() else []}
    recorded["content"] = content(store)
    if is_review:
        recorded["review"] = review_content(store)
    write_json(f"{name}.json", recorded)
    shutil.rmtree("outputs")
    log.unlink(missing_ok=True)


def half_a_sweep(words):
    command(*words)
    os.remove("sweep/multirun.yaml")  # It names the folders of the machine that ran it.
    for job in sorted(Path("sweep").iterdir())[1::2]:
        shutil.rmtree(job)


def train():
    nx.write_edgelist(nx.barabasi_albert_graph(60, 2, seed=0), "ties.txt", data=False)
    command(*TRAIN, "episodes=3")


def record_d544011():
    package = Path(nolt.__file__).parent
    command(*STORES["d544011/stopped"])
    keep_store("stopped")
    command(*RUNS["d544011"], "hydra.run.dir=run")
    command("learner=scout", *SMALL, "hydra.run.dir=outputs/scout")
    shutil.copy("outputs/scout/learner.pt", "scout_learner.pt")
    shutil.copy(package / "learners" / "prior.pt", "prior.pt")
    half_a_sweep(SWEEPS["d544011"])


def record_382bfc6():
    command(*STORES["382bfc6/requests"])
    keep_store("requests")
    command(*STORES["382bfc6/screening"], typed="y\nn\ny\ns\nn\nu\ny\nn\n")
    keep_store("screening")
    command(*RUNS["382bfc6"], "hydra.run.dir=run")
    train()
    command(*CHECKPOINTS["gnn"], *SMALL, "checkpoint=training/learner.pt", "hydra.run.dir=outputs/trained")
    shutil.copy("outputs/trained/steps.csv", "trained_steps.csv")


def record_5c9ba91():
    command(*STORES["5c9ba91/crawl"])
    queried = [node for node in content(default_store())["probes"] if node not in ("u0", "u3")]
    command("forget", f"store={default_store()}", f"ids=[{queried[0]}]")
    command(*STORES["5c9ba91/crawl"], "hydra.run.dir=crawl")
    keep_store("crawl")
    command(*STORES["5c9ba91/plain_htr"])
    keep_store("plain_htr")

    Path("search.csv").write_text(SEARCH_CSV)
    entry = "TY  - JOUR\nTI  - {}\nAB  - {}\nDO  - {}\nAU  - Doe, J.\nPY  - 2020\nER  - \n"
    Path("search.ris").write_text("\n".join(entry.format(*record) for record in SEARCH_RIS))
    command(*STORES["5c9ba91/review"], typed="y on topic\ny\ns ask a colleague\nn\nu\ny second look\nq\n")
    command("forget", f"store={default_store()}", "ids=[10.1000/withdrawn]")
    command(*STORES["5c9ba91/review"], "hydra.run.dir=review", typed="n no controls\nq\n")
    keep_store("review", is_review=True)

    command(*STORES["5c9ba91/chased"], typed="y close to the seed\nn\ns\ny\nn\nq\n")
    keep_store("chased", is_review=True)

    command(*RUNS["5c9ba91"], "hydra.run.dir=run")
    half_a_sweep(SWEEPS["5c9ba91"])
    train()
    os.mkdir("checkpoints")
    for name, learner in CHECKPOINTS.items():
        command(*learner, *SMALL, f"hydra.run.dir=outputs/{name}")
        checkpoint = shutil.copy(f"outputs/{name}/learner.pt", f"checkpoints/{name}.pt")
        command(*learner, *SMALL, f"checkpoint={checkpoint}", "freeze=true", "hydra.run.dir=outputs/frozen")
        shutil.copy("outputs/frozen/steps.csv", f"checkpoints/{name}_steps.csv")
        shutil.rmtree("outputs")
    command(*BENCHMARK, "hydra.sweep.dir=outputs/benchmark")
    shutil.copy("outputs/benchmark/trials.csv", "trials.csv")


def record(commit, folder):
    os.chdir(folder)
    globals()[f"record_{commit}"]()
    shutil.rmtree("outputs", ignore_errors=True)
    for path in (*Path().rglob("*.yaml"), *Path().rglob("*.json")):
        path.write_text(path.read_text().replace(f"{folder}/", ""))
    configs = "\n".join(path.read_text() for path in Path(nolt.__file__).parents[1].glob("conf/**/*.yaml"))
    Path("targets.txt").write_text("\n".join(sorted(set(re.findall(r"_target_: (nolt\S+)", configs)))) + "\n")


if __name__ == "__main__":
    record(sys.argv[1], Path(sys.argv[2]).resolve())
