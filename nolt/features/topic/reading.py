"""What each node's own content says of it, by each way of reading it."""

import numpy as np

from nolt.core.arrays import grown
from nolt.core.citations import split_citations
from nolt.core.errors import NoltError
from nolt.features.topic import encoder as encoders
from nolt.features.topic.classifier import Classifier
from nolt.features.topic.corpus import Corpus
from nolt.features.topic.margin import Margin
from nolt.features.topic.spaces import VectorSpace, WordSpace
from nolt.features.topic.terms import terms
from nolt.state import ObservedGraph

#: Likeness to the targets by words, by the encoder and by the node's own vector; then to the description.
NAMES = ("words", "meaning", "vector", "about")
ABOUT = NAMES.index("about")
# The weight of the machine's vote for a record; and for any other text, beside that of the ridge regression.
_ALONE, _BESIDE, _RIDGE_BESIDE = 1.5, 0.6, 0.8
_GAIN = 8.0  # under arcsinh, so that the faint likeness of the first few examples already counts


class Reading:
    """Keeps the spaces up with the state, and a classifier for each.

    Attributes:
        scores: ``float32[nodes, len(NAMES)]``, as of each node's last ``score``.
    """

    def __init__(
        self, state: ObservedGraph, about: str | None, encoder: str | None, device: str = "cpu"
    ) -> None:
        listing = state.listing
        if about is not None and not (isinstance(about, str) and terms(about)):
            raise NoltError(f"about must describe the targets in words, not {about!r}.")
        if encoder and not listing.has_text:
            raise NoltError(
                "features.encoder needs nodes with text. Name it with "
                "graph.text_column=NAME in a simulation, or text=[FIELD] in a crawl."
            )
        self.state, self.about, self.encoder, self.device = state, about, encoder, device
        self.about_vector = encoders.encode(encoder, [about or ""], device)[0] if encoder else np.zeros(0)
        self.words, self.meanings = WordSpace(), VectorSpace(len(self.about_vector))
        self.vectors = VectorSpace(listing.vector_width)
        self.classifiers = [Classifier(space) for space in (self.words, self.meanings, self.vectors)]
        self.corpus = Corpus()
        self.margin = Margin(self.corpus)
        self.scores = np.zeros((16, len(NAMES)), np.float32)
        self.read = 0

    def read_news(self) -> np.ndarray:
        """Take in the content that has arrived, and return its nodes."""
        content, size = self.state.content, self.state.size
        self.scores = grown(self.scores, size)
        for space in (self.words, self.meanings, self.vectors, self.corpus):
            space.make_room(size)
        if content is None or self.read == len(content.described):
            return np.zeros(0, np.int64)
        nodes, self.read = sorted(set(content.described[self.read :])), len(content.described)
        if written := [node for node in nodes if content.texts[node]]:
            parts = [split_citations(content.texts[node]) for node in written]
            texts = [text for text, _ in parts]
            self.corpus.add(written, parts)
            plain = [i for i, (_, citations) in enumerate(parts) if citations is None or self.about]
            self.words.add([written[i] for i in plain], [texts[i] for i in plain])
            if self.encoder:
                self.meanings.add(written, encoders.encode(self.encoder, texts, self.device))
        if content.vectors.shape[1]:
            self.vectors.add(nodes, content.vectors[nodes])
        return np.array(nodes, np.int64)

    def fit(self, nodes: np.ndarray, labels: np.ndarray) -> None:
        """``labels`` are those of all nodes, and ``nodes`` the examples that the ridge regressions use."""
        if self.corpus.size:
            self.margin.fit(labels)
        for classifier in self.classifiers:
            if classifier.space.size:
                classifier.fit(nodes, labels[nodes])

    def score(self, nodes: np.ndarray) -> None:
        """The ways of reading that are in use share one vote, since they mostly say the same."""
        votes = {
            column: np.arcsinh(_GAIN * own(nodes))
            for column, own in enumerate(self.classifiers)
            if own.space.size
        }
        if self.corpus.size:  # A record has the machine's vote alone, since that has also read its citations.
            margins = np.arcsinh(self.margin(nodes))
            mixed = _BESIDE * margins + _RIDGE_BESIDE * votes.get(0, 0)
            votes[0] = np.where(self.corpus.is_record[nodes], _ALONE * margins, mixed)
        for column, vote in votes.items():
            self.scores[nodes, column] = vote / len(votes)
        if self.about and self.words.size:
            likeness = self.words.dot(nodes, self.words.query(self.about))
            if self.encoder:
                likeness = (likeness + self.meanings.dot(nodes, self.meanings.query(self.about_vector))) / 2
            self.scores[nodes, ABOUT] = np.arcsinh(_GAIN * likeness)

    def telling_words(self, node: int, about: bool = False) -> list[str]:
        """The node's words that most resemble the targets', or the description's."""
        text = self.state.content.texts[node] if self.state.content else ""
        text, citations = split_citations(text)
        if citations is not None and not about:
            return self.margin.telling_words(text)
        weights = self.words.query(self.about or "") if about else self.classifiers[0].weights
        return self.words.telling_words(node, text, weights)
