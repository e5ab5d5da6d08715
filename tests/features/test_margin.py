"""The topic learner's rows of records, and its support vector machine."""

import numpy as np
import pytest

from nolt.core.citations import Citations
from nolt.features.topic.corpus import Corpus
from nolt.features.topic.margin import PENALTY, RATIO, Margin
from tests.review.kit import papers


def corpus_of(works, batch):
    corpus = Corpus()
    corpus.make_room(len(works))
    for start in range(0, len(works), batch):
        some = works[start : start + batch]
        texts = [(own.abstract, Citations(own.openalex, int(own.year), own.references)) for own in some]
        corpus.add(range(start, start + len(some)), texts)
    return corpus


def test_records_that_come_late_are_linked_like_the_first():
    whole, late = (corpus_of(papers(), batch).rows(np.arange(120)) for batch in (120, 7))
    np.testing.assert_allclose((late @ late.T).toarray(), (whole @ whole.T).toarray(), atol=1e-5)


def test_the_machine_ranks_as_that_of_scikit_learn():
    svm, works = pytest.importorskip("sklearn.svm"), papers()
    corpus, truth = corpus_of(works, 120), np.array([work.decision for work in works], np.int8)
    margin, everyone = Margin(corpus), np.arange(120)
    for known in (10, 30, 60):
        margin.fit(np.where(everyone < known, truth, -1))
    rows = corpus.rows(everyone)
    rows, weights = rows[:, np.unique(rows.indices)].toarray(), np.where(truth[:60], RATIO / 10, 1 / 50)
    peer = svm.LinearSVC(C=PENALTY).fit(rows[:60], truth[:60], 60 * weights / weights.sum())
    assert np.corrcoef(margin(everyone), peer.decision_function(rows))[0, 1] > 0.999
