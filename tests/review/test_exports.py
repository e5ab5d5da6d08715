import json
from dataclasses import replace

import pytest

from nolt import Review
from nolt.io.bibliography.read import read_records
from tests.cli.command import rows
from tests.review.kit import papers, unlabelled

WORKS = unlabelled([replace(papers()[0], title="=1+1 <b>", doi="", pmid="", openalex=""), *papers()[1:4]])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with Review(WORKS) as review:
        review.decide(
            next(iter({card.id for card in review.upcoming()} - {"W1001", "W1002", "W1003"})),
            True,
            "@a\nER  - ",
        )
        review.decide("W1001", False, "ASReview_relevant, but no controls")
        review.decide("W1002", None)
        review.export(folder := tmp_path_factory.mktemp("export"))
    return folder


@pytest.mark.parametrize("name", ["records.csv", "records.ris"])
def test_whole_records_are_read_back(folder, name):
    back = sorted(read_records(folder / name), key=lambda work: work.title)
    fields = ("title", "abstract", "authors", "journal", "year", "doi", "pmid", "openalex")
    assert [[getattr(w, key) for key in fields] for w in back] == [
        [getattr(w, key) for key in fields] for w in WORKS
    ]
    assert [work.decision for work in back] == [True, False, None, None]
    assert back[1].note == "ASReview_relevant, but no controls" and back[0].note.startswith("@a")


@pytest.mark.parametrize("name", ["records.csv", "records.ris"])
def test_asreview_reads_them_with_their_decisions(folder, name):
    with pytest.importorskip("asreview").load_dataset(folder / name) as database:
        table = database.input.get_df().sort_values("title")
    assert table["included"].fillna(-1).tolist() == [1, 0, -1, -1]
    assert table["doi"].tolist()[1:] == [work.doi for work in WORKS[1:]]
    assert (
        table["abstract"].tolist() == [work.abstract for work in WORKS]
        and len(json.loads(table["authors"].iloc[0])) == 2
    )


def test_a_spreadsheet_runs_no_title_or_note(folder):
    for name in ("records.csv", "decisions.csv"):
        assert (rows(folder / name)[0]["title"], rows(folder / name)[0]["note"][:3]) == ("'=1+1 <b>", "'@a")
