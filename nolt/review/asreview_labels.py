"""What ASReview's pages call nolt's models. It is read at every start, so it imports nothing."""

LABELS = {
    "feature_extractors": {"nolt": {"label": "Words and citations (nolt)"}},
    "classifiers": {"nolt": {"label": "Support vector machine for nolt"}},
    "balancers": {"nolt": {"label": "Balanced for nolt"}},
}
