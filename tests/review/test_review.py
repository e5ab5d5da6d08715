"""``nolt.Review``: its queue, its decisions and its store."""

import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import nolt
from nolt import NoltError, Review
from nolt.crawl import read_store
from nolt.crawl.store.forgetting import forget
from nolt.crawl.store.writer import Store
from nolt.graphs.datasets.reviews import review_works
from nolt.learners.topic_scout import TopicScout
from tests.cli.command import rows
from tests.review.kit import Library, library, papers, screen, unlabelled, write_search  # noqa: F401

PAPERS = papers()


def last_include(works, records):
    with Review(records) as review:
        review.decide("10.5555/p0", True)
        review.decide("10.5555/P1", False)
        titles = [card.title for card in screen(review, works)]
    assert len(set(titles)) == len(titles) == len(works) - 2
    return max(titles.index(work.title) for work in works[2:] if work.decision) + 1


def test_references_find_what_words_cannot():
    assert last_include(PAPERS, unlabelled(PAPERS)) <= 22
    assert last_include(PAPERS, unlabelled(PAPERS, references=None)) > 60


def test_a_real_review_is_found_in_a_quarter_of_its_records(data_dir):
    works = review_works("Donners_2021")
    truth = {work.openalex: work.decision for work in works}
    with Review(unlabelled(works), chase="none") as review:
        for label in (True, False):
            review.decide(next(node for node in truth if truth[node] is label), label)
        for _ in range(len(works) // 4):
            review.decide(node := review.next().id, truth[node])
        assert sum(review.decisions.values()) == 15


def test_the_order_of_a_file_tells_nothing():
    places = []
    for seed in range(8):
        with Review([{"title": "The same"}] * 40, seed=seed) as review:
            places.append(review.next().id)
    assert len(set(places)) > 4


@pytest.mark.parametrize("learner", ["scout", "htr", "breadth_first", "random", "gnn"])
def test_any_decision_can_be_changed_and_the_log_keeps_all(learner, tmp_path):
    with Review(unlabelled(PAPERS[:30]), tmp_path / "a.db", learner=learner) as review:
        first, second, third, fourth = (card.id for card in screen(review, PAPERS, 4))
        for node in (first, second, third, fourth):
            review.decide(node, False)
        review.decide(first, True, note="=on second thought")
        review.decide(second, None, "no abstract")
        review.decide(third, np.True_)
        assert review.undo() == third == review.next().id and review.next().decision is False
    with Review(store=tmp_path / "a.db", learner=learner) as review:
        assert review.decisions == {first: True, second: None, third: False, fourth: False}
        assert review.card(first).note == "=on second thought"
        review.export(tmp_path)
        assert len(screen(review, PAPERS)) == 26
        review.revisit([second])
        assert [card.id for card in screen(review, PAPERS)] == [second]
    log = [(row["id"], row["decision"], row["note"]) for row in rows(tmp_path / "decisions.csv")]
    assert len(log) == 12 and log[8:] == [
        (first, "included", "'=on second thought"),
        (second, "skipped", "no abstract"),
        (third, "included", ""),
        (third, "undone", ""),
    ]


def test_a_withdrawn_decision_is_no_step_and_undo_spares_later_ones(tmp_path):
    with Review(unlabelled(PAPERS[:20]), tmp_path / "a.db") as review:
        assert review.undo() is None
        for node, label in (
            ("W1000", False),
            ("W1001", None),
            ("W1002", False),
            ("W1000", True),
            ("W1003", False),
        ):
            review.decide(node, label)
        assert review.undo() == "W1003"
    found = read_store(tmp_path / "a.db")
    assert found.ids[found.probes].tolist() == ["W1000", "W1002"] and found.rewards.tolist() == [1, 0]


def test_a_changed_decision_changes_the_ranking_as_if_it_had_been_the_first():
    def ranking(*decisions):
        with Review(unlabelled(PAPERS)) as review:
            for node, label in decisions:
                review.decide(node, label)
            return {card.id for card in review.upcoming(12)}

    right, wrong = [("W1060", True), ("W1061", False)], [("W1060", False), ("W1061", True)]
    assert len(ranking(*wrong, *right) & ranking(*right)) >= 11 > 4 > len(ranking(*wrong) & ranking(*right))


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_resumed_review_goes_on_with_the_same_cards(snapshot, tmp_path, monkeypatch):
    monkeypatch.setattr("nolt.crawl.recovery.LEAST_WORK", 0.0 if snapshot else 1e9)
    orders = []
    for name, sittings in (("whole", [30]), ("parts", [7, 13, 10])):
        orders.append([])
        for count in sittings:
            with Review(unlabelled(PAPERS), tmp_path / name) as review:
                review.decisions or (review.decide("W1000", True), review.decide("W1001", False))
                orders[-1] += [card.id for card in screen(review, PAPERS, count)]
    assert orders[0] == orders[1]


def test_an_interruption_loses_neither_the_decision_nor_the_chances(tmp_path, monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Review(unlabelled(PAPERS), tmp_path / "a.db") as review:
        screen(review, PAPERS, 3)
        review.undo()
        monkeypatch.setattr(TopicScout, "observe", interrupt)
        review.decide(review.next().id, True)
    found = read_store(tmp_path / "a.db")
    assert len(found.probes) == 3 and np.isfinite(found.chances).all()


def test_searches_are_merged_by_identifier_and_keep_their_decisions(tmp_path):
    (tmp_path / "a.csv").write_text(
        "title,doi,pmid,included,note\nOne,10.1000/A,,1,good\nTwo,10.1000/b,2,0,\nThree,,,,\nThree,,,,\n"
        "Five,10.1000/e,,1,\n"
    )
    (tmp_path / "b.ris").write_text(
        "TY  - JOUR\nTI  - ONE.\nAB  - More\nDO  - https://doi.org/10.1000/a\nER  - \n"
        "TY  - JOUR\nTI  - <i>Two</i>\nUR  - https://pubmed.ncbi.nlm.nih.gov/2/\nER  - \n"
        "TY  - JOUR\nTI  - One\nER  - \n"
        "TY  - JOUR\nTI  - Five\nDO  - 10.1000/e\nN1  - ASReview_irrelevant\nER  - \n"
    )
    for _ in range(2):
        with Review([tmp_path / "a.csv", tmp_path / "b.ris"], tmp_path / "a.db") as review:
            counts = review.counts()["searched"]
            assert [counts[key] for key in ("identified", "duplicates", "included", "excluded")] == [
                9,
                3,
                1,
                1,
            ]
            one = review.card("10.1000/A")
            assert (one.title, one.abstract, one.note) == ("One", "More", "good")
            assert sorted(card.title for card in review.upcoming()) == ["Five", "One", "Three", "Three"]
            assert "both included and excluded" in review.next().reason and review.next().title == "Five"
    with Review(tmp_path / "a.csv", tmp_path / "a.db") as review:
        review.decide("pmid:2", True)
    with Review(tmp_path / "a.csv", tmp_path / "a.db") as review:
        assert review.card("10.1000/b").decision is True


def test_references_are_looked_up_once_and_in_batches(library, tmp_path, caplog):  # noqa: F811
    caplog.set_level("INFO")
    unknown = replace(PAPERS[0], title="Unknown", doi="10.5555/nowhere")
    files = [
        write_search(tmp_path / "a.csv", [*PAPERS[:100], unknown]),
        write_search(tmp_path / "b.csv", PAPERS[90:], ("title", "pmid")),
    ]
    with Review(files, tmp_path / "a.db") as review:
        review.decide("10.5555/p0", True)
    for _ in range(2):
        with Review(files, tmp_path / "a.db", "none", source=library.source) as review:
            assert review.decisions == {"W1000": True} and review.card("pmid:619").abstract
            assert review.counts()["searched"]["duplicates"] == 10 and len(review.upcoming(500)) == 120
            assert "cites 1 included record" in review.card("W1006").reason
        assert len(library.log) == 5  # four batches, and one look-up that proves an absence
    assert "121 records, 120 of them with their references" in caplog.text


def test_a_doi_that_would_act_in_a_filter_is_looked_up_alone(tmp_path):
    works = [replace(PAPERS[0], doi="10.5555/(sici)7<1::a>3.0.co;2-b"), *PAPERS[1:5]]
    with (
        closing(Library(works)) as service,
        Review(write_search(tmp_path / "a.csv", works), source=service.source) as r,
    ):
        assert r.card("10.5555/(sici)7<1::a>3.0.co;2-b").id == "W1000" and len(service.log) == 2


@pytest.mark.parametrize("chase", ["none", "includes", "all"])
def test_chased_records_join_the_queue_and_are_counted_apart(chase, library, tmp_path):  # noqa: F811
    search = write_search(tmp_path / "a.csv", PAPERS[:60])
    with Review(search, tmp_path / "a.db", chase, source=library.source, seeds=["10.5555/P0"]) as review:
        cards, counts = screen(review, PAPERS), review.counts()
        assert ("No citations were chased" in review.methods()) == (chase == "none")
    chased = {card.id for card in cards if card.origin == "chased"}
    ties, relevant = library.graph.to_undirected(), range(0, 120, 6)
    reach = {"none": (), "includes": {x for own in relevant for x in ties[own]}, "all": range(120)}[chase]
    assert chased == {f"W{1000 + node}" for node in reach if node >= 60}
    assert len(cards) == 59 + len(chased) and counts["chased"]["screened"] == len(chased)
    assert counts["searched"]["included"] == 10 and counts["chased"]["included"] == 10 * (chase != "none")
    found = read_store(tmp_path / "a.db")
    assert found.rewards.sum() == (found.labels == 1).sum() and len(found.probes) == len(cards) + 1


def test_a_review_goes_on_when_the_source_is_gone(tmp_path, caplog):
    with closing(Library(PAPERS)) as service:
        pass
    with Review(write_search(tmp_path / "a.csv", PAPERS[:6]), source=service.source) as review:
        assert len(screen(review, PAPERS)) == 6
    assert "Not all references could be looked up (Cannot reach" in caplog.text
    with Review(unlabelled(PAPERS[:6]), source=service.source) as review:
        assert len(screen(review, PAPERS, 6)) == 6
        with pytest.raises(NoltError, match="Cannot reach"):
            review.next()
    assert "Chasing has stopped" in caplog.text


def test_a_chased_store_can_be_screened_offline_and_suggested_from(library, tmp_path):  # noqa: F811
    with Review(store=tmp_path / "a.db", source=library.source, seeds=["W1060"]) as review:
        screen(review, PAPERS, 5)
    requests = len(library.log)
    with Review(store=tmp_path / "a.db", source=None) as review:
        screen(review, PAPERS, 2)
        waiting = {card.id for card in review.upcoming(500)}
    assert len(library.log) == requests and len(waiting) > 10
    assert {each.id for each in nolt.suggest(store=tmp_path / "a.db", count=500)} == waiting


def test_a_forgotten_record_does_not_return_with_its_file(library, tmp_path):  # noqa: F811
    search = write_search(tmp_path / "a.csv", PAPERS[:20])
    Review(search, tmp_path / "a.db", source=library.source).close()
    with closing(Store.existing(tmp_path / "a.db")) as store:
        forget(store, ["W1007"])
    with Review(search, tmp_path / "a.db", source=library.source) as review:
        assert len(review.upcoming()) == 19
    assert not [
        text for text in (b"W1007", b"Paper 7", b"10.5555/P7") if text in (tmp_path / "a.db").read_bytes()
    ]


def test_works_as_json_lines_need_no_source(library, tmp_path):  # noqa: F811
    (tmp_path / "a.jsonl").write_text("".join(json.dumps(library.work(i)) + "\n" for i in range(30)))
    with Review(records=str(tmp_path / "a.jsonl"), chase="none") as review:
        review.decide("https://openalex.org/W1012", True)
        assert "included record" in review.next().reason and review.next().link.startswith("https://doi.org/")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"records": None}, "needs something to start from"),
        ({"records": 7}, "records must be a file"),
        ({"records": "nowhere.ris"}, "nowhere.ris"),
        ({"chase": "some"}, "includes"),
        ({"recall": 95}, "between 0 and 1"),
        ({"source": "scopus"}, "openalex"),
        ({"seeds": ["10.1000/x"]}, "not among the records"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(NoltError, match=message):
        Review(**{"records": PAPERS[:3]} | options)


def test_bad_decisions_are_refused():
    with Review(unlabelled(PAPERS[:3])) as review:
        for arguments in (("W7", True), (None, True), ("W1000", "yes"), ("W1000", 2), ("W1000", True, 5)):
            with pytest.raises(NoltError):
                review.decide(*arguments)
        assert review.decisions == {}
    with pytest.raises(NoltError, match="closed"):
        review.decide("W1000", True)
