"""Which records are one paper, how searches are counted, and decisions that come in files."""

import csv
import os
from dataclasses import replace

import pytest

from nolt import NoltError, Review
from tests.cli.command import rows
from tests.review.kit import library, papers, unlabelled, write_search  # noqa: F401

PAPERS = papers()
TITLE = "Moss cover and water loss in northern peat bogs"


def table(path, header, *lines):
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(), *lines])
    return path


def searched(review, *keys):
    return [review.counts()["searched"][key] for key in keys or ("identified", "duplicates")]


def retype(path, cells):
    """Type decisions into an export, as in a spreadsheet."""
    lines = [row | {"included": cells.get(row["title"], row["included"])} for row in rows(path)]
    return table(path, " ".join(lines[0]), *(line.values() for line in lines))


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("Abstract 12: moss", "Abstract 13: moss", False),
        ("Drug A in hypertension", "Drug A in hypotension", False),
        ("Peat bogs, part I", "Peat bogs, part II", False),
        ("Introduction", "Introduction: the plan of this book", False),
        ("A randomised trial of <i>Sphagnum</i>.", "A Randomized Trial of Sphagnum", True),
        ("Moss in peat bogs", "Moss in peat bogs: a field study", True),
        ("", "Moss in peat bogs", True),
    ],
)
@pytest.mark.parametrize(("column", "value"), [("doi", "10.1000/suppl"), ("pmid", "99100000")])
def test_a_shared_identifier_merges_only_titles_that_agree(tmp_path, first, second, same, column, value):
    search = table(tmp_path / "a.csv", f"title {column}", (first, value), (second, value))
    for _ in range(2):
        with Review(search, tmp_path / "a.db") as review:
            assert searched(review) == [2, same] and len(review.upcoming()) == 2 - same


@pytest.mark.parametrize(
    "titles", [("Introduction",) * 2, ("", ""), ("Alpine meadows", "Alpine meadows: goats")]
)
def test_chapters_by_other_authors_stay_apart(tmp_path, titles):
    lines = [
        (title, name, "10.1000/book") for title, name in zip(titles, ("Roe, A.", "Doe, B."), strict=True)
    ]
    for _ in range(2):
        with Review(table(tmp_path / "a.csv", "title authors doi", *lines), tmp_path / "a.db") as review:
            assert searched(review) == [2, 0]


def test_abstracts_of_one_supplement_stay_apart_after_their_look_up(tmp_path, library):  # noqa: F811
    titles = "Moss in bogs", PAPERS[0].title, "Rye bread"
    search = table(tmp_path / "a.csv", "title doi", *((title, PAPERS[0].doi) for title in titles))
    with Review(search, source=library.source) as review:
        cards = {card.title: card for card in review.upcoming()}
        assert sorted(cards) == sorted(titles) and cards[PAPERS[0].title].id == "W1000"
        assert not cards["Rye bread"].abstract


def test_editorials_of_different_journals_are_two(tmp_path):
    files = [
        table(tmp_path / f"{n}.csv", "title year journal", ("Editorial", 2020, n)) for n in ("Bogs", "Bread")
    ]
    for _ in range(2):
        with Review(files, tmp_path / "a.db") as review:
            assert searched(review, "identified", "duplicates", "unread") == [2, 0, 2]


@pytest.mark.parametrize("title", ["Paper 0", "[A translated title]"])
def test_decisions_on_two_records_of_one_paper_come_back_as_a_question(tmp_path, library, title):  # noqa: F811
    files = [write_search(tmp_path / f"{key}.csv", PAPERS[:1], ("title", key)) for key in ("doi", "pmid")]
    write_search(files[1], [replace(PAPERS[0], title=title)], ("title", "pmid"))
    with Review(files, tmp_path / "a.db") as review:
        review.decide(PAPERS[0].doi, False, "off topic")
        review.decide("pmid:500", True)
    for _ in range(2):
        with Review(store=tmp_path / "a.db", source=library.source) as review:
            card = review.next()
            assert "both included and excluded" in card.reason and card.note == "off topic"
            assert searched(review, "duplicates", "screened", "unread") == [1, 0, 1]
    with Review(store=tmp_path / "a.db", chase="none") as review:
        review.decide(review.next().id, True)
    with Review(files, tmp_path / "a.db") as review:
        review.export(tmp_path / "out")
        assert review.next() is None and [row["included"] for row in rows(tmp_path / "out/records.csv")] == [
            "1"
        ]


@pytest.mark.parametrize("order", ["ann bob", "bob ann", "ann ann_copy"])
def test_two_screeners_files_are_one_search_and_their_dispute_is_asked_once(tmp_path, order):
    titles = "Moss in bogs", "Rye bread", "Wheat bread"
    for name, votes in (("ann", "110"), ("bob", "100"), ("ann_copy", "100")):
        table(tmp_path / f"{name}.csv", "title included", *zip(titles, votes, strict=True))
    for name in order.split():
        Review(tmp_path / f"{name}.csv", tmp_path / "a.db").close()
    with Review(store=tmp_path / "a.db") as review:
        assert searched(review, "identified", "duplicates", "included", "excluded") == [3, 0, 1, 1]
        assert review.next().title == "Rye bread" and not review.stopping().may_stop
        review.decide(review.next().id, True)
    with Review([tmp_path / f"{name}.csv" for name in order.split()], tmp_path / "a.db") as review:
        assert review.next() is None and searched(review, "included") == [2]


def test_typed_decisions_count_and_stale_ones_do_not(tmp_path):
    works = [
        *unlabelled(PAPERS[:4]),
        replace(PAPERS[5], title="", doi="", pmid="", openalex="", decision=None),
    ]
    with Review(works, tmp_path / "a.db") as review:
        for node, label in (("W1000", False), ("W1001", None), ("W1002", True)):
            review.decide(node, label)
        review.export(tmp_path / "out")
        review.decide("W1002", False)
        typed = retype(tmp_path / "out/records.csv", {"Paper 0": 1, "Paper 1": 0, "Paper 3": 1})
        with pytest.raises(NoltError, match="has been edited"):
            review.export(tmp_path / "out")
    for files in ([typed], [typed, tmp_path / "out/records.ris"]):
        with Review(files, tmp_path / "a.db") as review:
            assert review.decisions == {"W1000": True, "W1001": False, "W1002": False, "W1003": True}
            assert searched(review, "identified", "duplicates", "unread") == [5, 0, 1]
    with Review(typed, tmp_path / "a.db") as review:
        review.export(tmp_path / "out")


def test_a_cleared_decision_is_a_skip_and_edited_text_is_kept(tmp_path):
    with Review(PAPERS[:2], tmp_path / "a.db") as review:
        review.export(tmp_path)
    typed = retype(tmp_path / "records.csv", {"Paper 0": ""})
    typed.write_text(typed.read_text().replace("Paper 1", "A better title"))
    with Review(typed, tmp_path / "a.db") as review:
        review.export(tmp_path)
        assert review.decisions == {"W1000": None, "W1001": False}
    assert "A better title" in next(tmp_path.glob("records-edited-*.csv")).read_text()


def test_a_typed_decision_that_crosses_a_later_one_is_a_question(tmp_path):
    with Review(unlabelled(PAPERS[:2]), tmp_path / "a.db") as review:
        review.export(tmp_path)
        review.decide("W1000", False)
    with Review(retype(tmp_path / "records.csv", {"Paper 0": 1}), tmp_path / "a.db") as review:
        assert review.decisions == {} and review.next().id == "W1000"


@pytest.mark.parametrize("columns", [("title", "abstract", "doi"), ("title", "abstract")])
def test_a_search_counts_once_however_it_is_saved_again(tmp_path, columns):
    works, search = PAPERS[:20], tmp_path / "search.csv"

    def counts(path):
        with Review(path, tmp_path / "a.db") as review:
            return searched(review)

    assert counts(write_search(search, works, columns)) == [20, 0]
    assert counts(write_search(search, works[::-1], columns)) == [20, 0]
    assert counts(write_search(search, [replace(works[0], title="Corrected"), *works[1:15]], columns)) == [
        20,
        0,
    ]
    assert counts(write_search(search, PAPERS[:23], columns)) == [23, 0]
    assert counts(write_search(tmp_path / "search (1).csv", PAPERS[:23], columns)) == [23, 0]
    os.rename(tmp_path / "search (1).csv", tmp_path / "scopus.csv")
    assert counts(tmp_path / "scopus.csv") == [23, 0]
    assert counts(write_search(tmp_path / "pubmed.csv", PAPERS[:23], columns)) == [46, 23]
    assert counts(write_search(tmp_path / "pubmed.csv", PAPERS[50:60], columns)) == [56, 23]


def test_a_record_without_an_identifier_and_its_chased_twin_are_one(tmp_path, library):  # noqa: F811
    twin = int(PAPERS[6].references[0][1:]) - 1000
    library.held[twin] = replace(PAPERS[twin], title=TITLE)
    search = table(
        tmp_path / "a.csv", "title doi included", ("Paper 6", PAPERS[6].doi, 1), (TITLE.upper(), "", 0)
    )
    with Review(search, source=library.source) as review:
        assert TITLE not in [card.title for card in review.upcoming(500)]
        assert review.counts()["chased"]["duplicates"] == 1 and searched(review, "excluded") == [1]


def test_a_reviewer_can_mark_a_duplicate_and_undo_that():
    with Review(unlabelled(PAPERS[:3])) as review:
        review.mark_duplicate("W1001")
        assert (
            searched(review, "duplicates", "unread", "skipped") == [1, 2, 0] and len(review.upcoming()) == 2
        )
        assert review.undo() == "W1001" and searched(review) == [3, 0]
