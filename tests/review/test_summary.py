from nolt import Review
from nolt.core.pages import Record
from nolt.crawl.store import review_records
from tests.review.kit import papers, unlabelled


def test_an_open_review_parses_no_record_again(monkeypatch):
    with Review(unlabelled(papers(20))) as review:
        review.decide("W1000", True)
        monkeypatch.setattr(review_records, "stored_records", None)
        assert review.counts()["searched"]["included"] == 1


def test_a_record_that_is_described_late_is_grouped_anew():
    with Review(unlabelled(papers(3))) as review:
        review._store.add_nodes([Record("W7", {})])
        assert len(review.summary().entries) == 4
        review._store.add_nodes([Record("W7", {"title": "Paper 1", "doi": "https://doi.org/10.5555/p1"})])
        assert len(review.summary().entries) == 3
