import numpy as np
import pytest

from nolt import Review
from nolt.review.stopping import chance_of_missing
from tests.review.kit import papers, screen, unlabelled


def in_a_fixed_pool(labels, unread, recall):
    return chance_of_missing(labels, [0] * len(labels), [0] * unread, sum(labels), recall)


@pytest.mark.parametrize("recall", [0.8, 0.95, 0.99])
def test_the_p_value_is_that_of_buscarpy(recall):
    buscarpy, rng = pytest.importorskip("buscarpy"), np.random.default_rng(0)
    for _ in range(40):
        size, unread = rng.integers(1, 400), rng.integers(40, 300)
        labels = rng.random(size) < 0.6 * np.exp(-np.arange(size) / rng.integers(10, 200))
        expected = buscarpy.calculate_h0(labels.astype(int), size + unread, recall)
        assert in_a_fixed_pool(labels.tolist(), unread, recall) == pytest.approx(expected, abs=1e-12)


def test_a_weak_ranking_seldom_misses_the_target():
    rng, misses = np.random.default_rng(0), 0
    for _ in range(100):
        labels = (np.argsort(-rng.normal(np.arange(300) < 45)) < 45).tolist()
        read = next(n for n in range(150, 301, 3) if in_a_fixed_pool(labels[:n], 300 - n, 0.95) < 0.05)
        misses += sum(labels[:read]) < 0.95 * 45
    assert misses <= 5


def test_the_sentence_says_which_records_it_covers():
    works = papers()
    with Review(unlabelled(works), recall=0.8) as review:
        assert review.stopping()[:2] == (False, 1.0)
        review.decide("W1000", True)
        screen(review, works, 80)
        assert review.stopping().may_stop and not review.stopping(recall=0.99).may_stop
        assert review.stopping().sentence.startswith("You may stop: the test shows with 95% confidence")
        assert "80% of the relevant records among the 120 records in the queue" in review.stopping().sentence
        assert "rejected at the 5% level" in review.methods() and "39 were not screened" in review.methods()


def test_the_order_of_imported_decisions_is_no_evidence():
    works = sorted(papers(), key=lambda work: not work.decision)
    with Review(works[:110] + unlabelled(works[110:]), recall=0.8) as review:
        assert not review.stopping().may_stop


def test_a_late_search_gets_no_credit_for_earlier_reading(tmp_path):
    works = papers()
    with Review(unlabelled(works[:90]), tmp_path / "a.db", recall=0.8) as review:
        screen(review, works)
        assert review.stopping().may_stop
    with Review(unlabelled(works[90:]), tmp_path / "a.db") as review:
        assert review.stopping()[:2] == (False, 1.0) and "80%" in review.stopping().sentence
        screen(review, works, 25)
        assert review.stopping().may_stop


def test_skipped_records_count_as_relevant_until_they_are_decided():
    works = papers()
    skipped = [work.openalex for work in works if work.decision][::3]
    with Review(unlabelled(works), recall=0.8) as review:
        while card := review.next():
            review.decide(card.id, None if card.id in skipped else int(card.id[1:]) % 6 == 1000 % 6)
        assert not review.stopping().may_stop and "7 skipped" in review.stopping().sentence
        for node in skipped:
            review.decide(node, True)
        assert review.stopping().may_stop


def test_records_that_the_reviewer_picks_out_are_no_evidence():
    works = papers()
    with Review(unlabelled(works), recall=0.8) as review:
        for work in [*works[:60:6], *(work for work in works if not work.decision)]:
            review.decide(work.openalex, work.decision)
        assert not review.stopping().may_stop


def test_the_p_value_is_exact_for_a_queue_that_grew():
    """Of 5 relevant records that would miss the target, 2 may be among the late ones, and 3 went undrawn."""
    p = chance_of_missing([False] * 60, [0] * 60, [0] * 40 + [60] * 2, found=80, recall=0.95)
    assert p == pytest.approx(40 / 100 * 39 / 99 * 38 / 98)
