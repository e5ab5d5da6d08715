"""nolt's citation features as an extension of ASReview, which finds these classes by their entry points."""

import hashlib
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from asreview.models.balancers import Balanced
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.svm import LinearSVC

from nolt.core.cache import cache_dir
from nolt.core.citations import Citations
from nolt.core.errors import NoltError
from nolt.crawl.store.log import Store
from nolt.crawl.store.records import held_records
from nolt.features.topic.corpus import Corpus
from nolt.features.topic.margin import PENALTY, RATIO
from nolt.graphs.bibliography.work import Work
from nolt.oracles.pacer import Pacer
from nolt.oracles.web.openalex import OpenAlex
from nolt.review.asreview_labels import LABELS
from nolt.review.identity import Aliases, key_of
from nolt.review.pool import Search, add_searches, look_up

_LONGEST_WAIT = 60.0


class CitationFeatures(BaseEstimator):
    """The words of each record, and what it cites and is cited by, which is looked up by its DOI.

    Args:
        base_url: OpenAlex's address; by default that in ``NOLT_OPENALEX_URL``, or else the public one.
    """

    name, label = "nolt", LABELS["feature_extractors"]["nolt"]["label"]

    def __init__(self, base_url: str | None = None) -> None:
        self.base_url = base_url

    def fit_transform(self, records: Any, labels: Any = None) -> sparse.csr_matrix:
        """``records`` is ASReview's data frame."""
        texts = (
            records.reindex(columns=["title", "abstract", "year", "doi"])
            .astype(object)
            .fillna("")
            .astype(str)
        )
        works = [Work(**row) for row in texts.to_dict("records")]
        address = self.base_url or os.environ.get("NOLT_OPENALEX_URL") or "https://api.openalex.org"
        return feature_matrix(with_references(works, address))


class Classifier(LinearSVC):
    """ASReview's default classifier. Its pages give a custom model no way to set ``C``."""

    name, label = "nolt", LABELS["classifiers"]["nolt"]["label"]

    def __init__(self, C: float = PENALTY) -> None:
        super().__init__(C=C)


class Balancer(Balanced):
    """Likewise its default balancing."""

    name, label = "nolt", LABELS["balancers"]["nolt"]["label"]

    def __init__(self, ratio: float = RATIO) -> None:
        super().__init__(ratio)


def with_references(works: Sequence[Work], address: str) -> list[Work]:
    """Each DOI is looked up once, and kept in a store in the cache. One line says how it went."""
    source = OpenAlex(address, retries=2)
    source.describe_fully()
    path = cache_dir() / f"references-{hashlib.sha256(address.encode()).hexdigest()[:8]}.db"
    try:
        store = Store(path, source.identity, True)
    except NoltError as error:  # Another project may be filling it.
        print(f"nolt: {error} The references are fetched without being kept.", file=sys.stderr)
        store = Store(None, source.identity, True)
    source.open(Pacer(max_wait=_LONGEST_WAIT))
    with closing(store), closing(source):
        add_searches(store, [Search("ASReview", [Work(doi=work.doi) for work in works if work.doi])])
        fault, aliases = look_up(store, source), Aliases(held_records(store))
        known = [store.attributes(aliases[key_of(work.doi)]) if work.doi else {} for work in works]
    found = sum(bool(own.get("openalex")) for own in known)
    trouble = f" OpenAlex could not be asked for the rest ({fault})." * bool(fault)
    others = " The others are ranked by their text alone." * (found < len(works))
    print(
        f"nolt: found the citations of {found:,} of {len(works):,} records.{trouble}{others}", file=sys.stderr
    )
    return [
        replace(
            work,
            openalex=str(own.get("openalex", "")),
            references=str(own.get("referenced_works", "")).split(),
            year=work.year or str(own.get("year", "")),
        )
        for work, own in zip(works, known, strict=True)
    ]


def feature_matrix(works: Sequence[Work]) -> sparse.csr_matrix:
    """The rows that nolt's own learner reads, without the columns that no record uses."""
    corpus = Corpus()
    corpus.make_room(len(works))
    texts = [
        (
            f"{own.title}\n{own.abstract}",
            Citations(own.openalex or f"#{i}", int(own.year or 0), own.references or []),
        )
        for i, own in enumerate(works)
    ]
    corpus.add(range(len(works)), texts)
    rows = corpus.rows(np.arange(len(works)))
    used, columns = np.unique(rows.indices, return_inverse=True)
    values, signed = rows.data.astype(np.float64), rows.indices == rows.shape[1] - 1
    values[signed] -= values[signed].min(initial=0)  # Naive Bayes takes no negative value.
    matrix = sparse.csr_matrix((values, columns, rows.indptr), shape=(len(works), len(used)))
    matrix.sum_duplicates()
    return matrix
