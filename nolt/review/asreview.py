"""nolt's citation features as an extension of ASReview, which finds these classes by their entry points."""

import re
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
from asreview.models.balancers import Balanced
from pandas import DataFrame
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.svm import LinearSVC

from nolt.core.answers import Citations, StopProbing
from nolt.core.errors import NoltError
from nolt.core.pages import Record, Unavailable
from nolt.features.topic.classifier import PENALTY, RATIO
from nolt.features.topic.corpus import Corpus
from nolt.io.bibliography.work import Work
from nolt.review.asreview_labels import LABELS
from nolt.review.references import look_up
from nolt.sources.openalex import OpenAlex
from nolt.sources.pacer import Pacer

_LONGEST_WAIT = 60.0


class CitationFeatures(BaseEstimator):
    """The words of each record, and what it cites and is cited by, which is looked up by its DOI or address.

    Args:
        base_url: OpenAlex's address; by default that in ``NOLT_OPENALEX_URL``, or else the public one.
    """

    name, label = "nolt", LABELS["feature_extractors"]["nolt"]["label"]

    def __init__(self, base_url: str | None = None) -> None:
        self.base_url = base_url

    def fit_transform(self, records: DataFrame, labels: object = None) -> sparse.csr_matrix:
        """One row of features for each of ASReview's records."""
        table = records.reindex(columns=["title", "abstract", "doi", "url"])
        works = []
        for row in table.astype(object).fillna("").astype(str).to_dict("records"):
            works.append(work := Work(**row))
            work.identify([row["doi"], *re.split(r"\s+|;(?=http)", row["url"])])
        return feature_matrix(with_references(works, self.base_url))


class Classifier(LinearSVC):
    """ASReview's default classifier with its default ``C``, which LAB lets no custom model set."""

    name, label = "nolt", LABELS["classifiers"]["nolt"]["label"]

    def __init__(self, C: float = PENALTY) -> None:
        super().__init__(C=C)


class Balancer(Balanced):
    """ASReview's default balancer with its default ``ratio``, for the same reason."""

    name, label = "nolt", LABELS["balancers"]["nolt"]["label"]

    def __init__(self, ratio: float = RATIO) -> None:
        super().__init__(ratio)


def with_references(works: Sequence[Work], address: str | None) -> list[Work]:
    """The works with their references from OpenAlex.

    Raises if a look-up fails, because LAB would keep features without citations for good.
    """
    source, found = OpenAlex(address, retries=2), dict[str, Record | None]()
    source.describe_fully()
    source.open(Pacer(max_wait=_LONGEST_WAIT))
    keys = [[key if key[0] == "W" else key.lower() for key in work.identifiers] for work in works]
    with closing(source):
        try:
            for batch in look_up(source, [key for work_keys in keys for key in work_keys], cached=True):
                found |= batch
        except (NoltError, Unavailable, StopProbing) as fault:
            cause = "its rate limit is reached" if isinstance(fault, StopProbing) else str(fault)
            cause = cause.partition(" Check ")[0].rstrip(".")  # That advice is for nolt's own commands.
            raise NoltError(
                f"nolt could not get the citations from OpenAlex: {cause}. "
                "Those fetched so far are kept. Try again later, or choose another feature extractor."
            ) from None
    records = [next(filter(None, map(found.get, work_keys)), None) for work_keys in keys]
    count = sum(record is not None for record in records)
    others = " The others are ranked by their text alone." if count < len(works) else ""
    print(f"nolt: found the citations of {count:,} of {len(works):,} records.{others}", file=sys.stderr)
    return [
        replace(
            work,
            openalex=str(record.id),
            references=str(record.attributes.get("referenced_works", "")).split(),
        )
        if record
        else work
        for work, record in zip(works, records, strict=True)
    ]


def feature_matrix(works: Sequence[Work]) -> sparse.csr_matrix:
    """The rows that nolt's own learner reads, without the columns that no record uses."""
    corpus = Corpus()
    corpus.make_room(len(works))
    texts = [
        (f"{work.title}\n{work.abstract}", Citations(work.openalex or f"#{i}", work.references or []))
        for i, work in enumerate(works)
    ]
    corpus.add(range(len(works)), texts)
    rows = corpus.rows(np.arange(len(works)))
    used, columns = np.unique(rows.indices, return_inverse=True)
    values, signed = rows.data.astype(np.float64), rows.indices == rows.shape[1] - 1
    values[signed] -= values[signed].min(initial=0)  # Naive Bayes takes no negative value.
    matrix = sparse.csr_matrix((values, columns, rows.indptr), shape=(len(works), len(used)))
    matrix.sum_duplicates()
    return matrix
