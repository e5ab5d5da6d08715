"""The topic learner's rows of records, and its support vector machine."""

import numpy as np
import pytest

from nolt.core.answers import Citations
from nolt.features.topic.classifier import PENALTY, RATIO, OnlineSvm
from nolt.features.topic.corpus import Corpus
from tests.review.kit import papers


def corpus_of(works, batch):
    corpus = Corpus()
    corpus.make_room(len(works))
    for start in range(0, len(works), batch):
        some = works[start : start + batch]
        texts = [(own.abstract, Citations(own.openalex, own.references)) for own in some]
        corpus.add(range(start, start + len(some)), texts)
    return corpus


def test_records_that_come_late_are_linked_like_the_first():
    whole, late = (corpus_of(papers(), batch).rows(np.arange(120)) for batch in (120, 7))
    np.testing.assert_allclose((late @ late.T).toarray(), (whole @ whole.T).toarray(), atol=1e-5)


def test_the_classifier_ranks_as_that_of_scikit_learn():
    svm, works = pytest.importorskip("sklearn.svm"), papers()
    corpus, truth = corpus_of(works, 120), np.array([work.decision for work in works], np.int8)
    classifier, everyone = OnlineSvm(corpus), np.arange(120)
    for known in (10, 30, 60):
        classifier.fit(np.where(everyone < known, truth, -1))
    rows = corpus.rows(everyone)
    rows, weights = rows[:, np.unique(rows.indices)].toarray(), np.where(truth[:60], RATIO / 10, 1 / 50)
    peer = svm.LinearSVC(C=PENALTY).fit(rows[:60], truth[:60], 60 * weights / weights.sum())
    assert np.corrcoef(classifier(corpus.rows(everyone)), peer.decision_function(rows))[0, 1] > 0.999


def corpus_of_texts(texts):
    corpus = Corpus()
    corpus.make_room(len(texts))
    corpus.add(range(len(texts)), [(text, None) for text in texts])
    return corpus


def test_the_first_words_count_more():
    filler = " ".join(f"w{i}" for i in range(50))
    corpus = corpus_of_texts([f"moss {filler}", f"{filler} moss"])
    in_title, at_end = corpus.rows(np.arange(2)) @ corpus.query("moss")
    assert in_title > 1.8 * at_end > 0


def test_a_term_that_targets_share_counts_more_while_labels_are_few():
    corpus = corpus_of_texts([*(f"moss w{i}" for i in range(4)), *(f"rye w{i}" for i in range(4, 100))])

    def weight_of_moss(targets, others):
        labels = np.repeat([1, -1, 0], [targets, 100 - targets - others, others])
        corpus.favour_shared_terms(labels)
        return (corpus.rows(np.array([3])) @ corpus.query("moss")).item()

    plain = weight_of_moss(0, 0)
    assert weight_of_moss(3, 0) > weight_of_moss(3, 40) > 1.2 * plain
    assert weight_of_moss(3, 90) == plain
    assert weight_of_moss(1, 0) == plain  # Two of the verdicts are withdrawn, so no term is shared.
