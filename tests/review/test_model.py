"""Random imports, decisions, resumes, failures and forgets, checked against a plain model of a review."""

import csv
import random
import re
from contextlib import closing

import pytest

from nolt import Review
from nolt.cli.main import main
from nolt.review.summary import summarize_review
from tests.cli.command import rows, summary
from tests.crawl.server import Response
from tests.review.kit import Library, papers

PAPERS = papers(40)
NUMBER = {work.openalex: number for number, work in enumerate(PAPERS)}
WORDS = {True: "included", False: "excluded", None: "skipped"}


class Model:
    """What a review is, with no store, no learner and no identifiers: a paper is its number."""

    def __init__(self, ties):
        self.ties, self.files, self.heard = ties, {}, set()
        self.log = []  # each paper with its new state, and whether the reviewer gave it
        self.fetched, self.tried, self.failing, self.forgotten, self.listed = (
            set(),
            set(),
            set(),
            set(),
            set(),
        )
        self.recall = 0.95

    def state(self, paper):
        return next((state for own, state, _ in reversed(self.log) if own == paper), "unread")

    def read_file(self, name, votes):
        self.files[name] = set(votes) | self.files.get(name, set())
        for paper, vote in votes.items():
            if vote is None or paper in self.forgotten or (name, paper) in self.heard:
                continue
            self.heard.add((name, paper))
            if self.state(paper) in ("unread", "skipped"):
                self.log.append((paper, WORDS[vote], False))
            elif self.state(paper) == WORDS[not vote]:
                self.log.append((paper, "disputed", False))

    def undo(self):
        latest = {paper: place for place, (paper, _, _) in enumerate(self.log)}
        places = [place for place in latest.values() if self.log[place][2]]
        return self.log.pop(max(places))[0] if places else None

    def forget(self, paper):
        self.forgotten.add(paper)
        self.log = [entry for entry in self.log if entry[0] != paper]

    def chase(self):
        """Each included record's lists are tried once in each run."""
        for paper in set(self.having("included")) - self.fetched - self.tried:
            self.tried.add(paper)
            if paper not in self.failing:
                self.fetched.add(paper)
                self.listed |= set(self.ties[paper])

    def having(self, state):
        return [paper for paper in self.queue if self.state(paper) == state]

    @property
    def searched(self):
        return set().union(*self.files.values()) - self.forgotten

    @property
    def queue(self):
        fetched = self.fetched - self.forgotten
        reached = {
            other for paper in fetched if self.state(paper) == "included" for other in self.ties[paper]
        }
        return (self.searched | reached | {paper for paper, _, _ in self.log}) - self.forgotten

    def counts(self, origin):
        own = self.searched if origin == "searched" else self.queue - self.searched
        states = [self.state(paper).replace("disputed", "unread") for paper in own]
        files = self.files.values() if origin == "searched" else [own]
        identified, removed = sum(map(len, files)), sum(len(file & self.forgotten) for file in files)
        counts = {state: states.count(state) for state in ("included", "excluded", "skipped", "unread")}
        counts |= {"screened": counts["included"] + counts["excluded"], "removed": removed}
        return counts | {"identified": identified, "duplicates": identified - removed - len(own)}


def write_search(path, votes, rng):
    """Each time in another order."""
    with path.open("w", newline="") as file:
        lines = [
            (PAPERS[n].title, PAPERS[n].doi, "" if vote is None else int(vote)) for n, vote in votes.items()
        ]
        csv.writer(file).writerows([("title", "doi", "included"), *rng.sample(lines, len(lines))])
    return path


def check(review, model):
    model.chase()
    counts, methods, stop = review.counts(), review.methods(), review.stopping()
    assert review.summary() == summarize_review(review._store)  # which reads all from the store again
    assert [counts["searched"], counts["chased"]] == [model.counts("searched"), model.counts("chased")]
    assert {NUMBER[node]: WORDS[label] for node, label in review.decisions.items()} == {
        paper: model.state(paper) for paper in model.queue if model.state(paper) in WORDS.values()
    }
    assert {NUMBER[card.id] for card in review.upcoming(100)} == {
        *model.having("unread"),
        *model.having("disputed"),
    }
    included, excluded = set(model.having("included")), model.having("excluded")
    assert f"we included {len(included)} and excluded {len(excluded)};" in methods
    assert f"Our searches gave {counts['searched']['identified']} record" in methods
    unfetched = included - model.fetched
    assert ("for each included record" in methods) == (bool(included) and not unfetched)
    assert (f"the lists of {len(unfetched)} record" in methods) == bool(unfetched)
    assert ("We removed" in methods) == bool(model.forgotten)
    unsure = len(model.having("skipped") + model.having("disputed"))
    if unfetched or len(included) < model.recall * (len(included) + unsure):
        assert not stop.may_stop
    elif len(included) >= model.recall * (len(model.queue) - len(excluded)):
        assert stop.may_stop
    assert (
        unfetched
        or len(included) + len(excluded) == len(model.queue)
        or f"{model.recall:.0%}" in stop.sentence
    )


def check_folder(store, folder, model, capsys):
    main(["export", f"store={store}", f"hydra.run.dir={folder}"])
    main(["status", str(store)])
    assert {NUMBER[row["id"]]: row["exported_as"] for row in rows(folder / "records.csv")} == {
        paper: model.state(paper) for paper in model.queue
    }
    assert summary(folder)["crawl"]["review"]["counts"]["searched"] == model.counts("searched")
    assert f"{len(model.queue)} records: {len(model.having('included'))} included" in capsys.readouterr().out
    for paper in model.forgotten:
        traces = rf"(?i)\b({PAPERS[paper].openalex}|10\.5555/p{paper}|Paper {paper})\b".encode()
        assert not any(re.search(traces, path.read_bytes()) for path in folder.iterdir())


@pytest.mark.parametrize("seed", range(6))
def test_a_review_says_what_a_plain_model_says(seed, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("OPENALEX_API_KEY", raising=False)
    rng, store, searches = random.Random(seed), tmp_path / "review.db", {}
    with closing(Library(PAPERS)) as library:
        model = Model(library.graph.to_undirected())

        def fail(request, good):
            match = re.fullmatch(r"cite(?:s|d_by):(W\d+)", request.query.get("filter", ""))
            return Response(503, {}) if match and NUMBER[match[1]] in model.failing else None

        library.tamper, given = fail, {"source": library.source, "learner": "random"}
        for _ in range(7):
            name, unseen = (
                f"search{rng.randrange(3)}.csv",
                sorted(set(range(40)) - model.listed - model.searched - model.forgotten),
            )
            if name not in searches and not unseen:
                name = min(searches)
            if name not in searches:  # It has a new record, or it would only bring decisions.
                numbers = [rng.choice(unseen), *rng.sample(range(40), 7)]
                searches[name] = {n: rng.choice([None, None, True, False]) for n in numbers}
            if name not in model.files or rng.random() < 0.7:
                given["records"] = write_search(tmp_path / name, searches[name], rng)
                model.read_file(name, searches[name])
            if rng.random() < 0.3:
                given["recall"] = model.recall = rng.choice([0.5, 0.8])
            model.failing, model.tried = set(rng.sample(range(40), rng.choice([0, 15]))), set()
            with Review(store=store, **given) as review:
                check(review, model)
                for _ in range(8):
                    action, label = rng.random(), rng.choice([True, False, False, None])
                    if action < 0.2:
                        assert NUMBER.get(review.undo()) == model.undo()
                    else:
                        card = review.next() if action < 0.7 else None
                        paper = NUMBER[card.id] if card else rng.choice(sorted(model.queue))
                        review.decide(PAPERS[paper].doi, label)
                        model.log.append((paper, WORDS[label], True))
                    check(review, model)
            if rng.random() < 0.5:
                paper = rng.choice(sorted(model.queue))
                main(["forget", f"store={store}", f"ids=[{PAPERS[paper].doi}]"])
                model.forget(paper)
            check_folder(store, tmp_path / "out", model, capsys)
            given = {}
