"""Scores from a node's own content: its words, a sentence encoder's reading of them, and its vector."""

import functools
from typing import Any

import numpy as np

from nolt.core.answers import split_citations
from nolt.core.arrays import grown
from nolt.core.errors import NoltError
from nolt.core.installation import install_hint
from nolt.features.topic.classifier import OnlineSvm, Vectors, sample
from nolt.features.topic.corpus import Corpus, terms
from nolt.state import ObservedGraph

#: Likeness to the targets by words, by the encoder and by the node's own vector; then to the description.
NAMES = ("words", "meaning", "vector", "about")
ABOUT = NAMES.index("about")
_MARGIN_GAIN = 1.7  # on the arcsinh of half a margin, which tames outliers
_ABOUT_GAIN = 8.0  # under arcsinh, so that a faint likeness already counts

_TOKENS = 96  # a title and the start of an abstract; the time grows with it


class ContentScores:
    """Reads the nodes' words, encodings and vectors as they arrive, and fits a classifier to each kind.

    Attributes:
        scores: ``float32[nodes, len(NAMES)]``, as of each node's last ``score``.
        gain: the weight of a classifier's vote, which grows with the targets that it has learned from.
    """

    def __init__(
        self,
        state: ObservedGraph,
        about: str | None,
        encoder: str | None,
        device: str = "cpu",
        reads_references: bool = True,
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
        self.about_vector = encode(encoder, [about or ""], device)[0] if encoder else np.zeros(0)
        self.corpus, self.meanings = Corpus(), Vectors(len(self.about_vector))
        self.vectors = Vectors(listing.vector_width)
        self.classifiers = [OnlineSvm(space) for space in (self.corpus, self.meanings, self.vectors)]
        self.scores = np.zeros((16, len(NAMES)), np.float32)
        self.read, self.gain, self.reads_references = 0, 0.0, reads_references

    def read_new_content(self) -> np.ndarray:
        """Take in the content that has arrived, and return its nodes."""
        content, size = self.state.content, self.state.size
        self.scores = grown(self.scores, size)
        for space in (self.corpus, self.meanings, self.vectors):
            space.make_room(size)
        if content is None or self.read == len(content.described):
            return np.zeros(0, np.int64)
        nodes, self.read = sorted(set(content.described[self.read :])), len(content.described)
        if written := [node for node in nodes if content.texts[node]]:
            parts = [split_citations(content.texts[node]) for node in written]
            if not self.reads_references:
                parts = [(text, citations and citations._replace(cited=[])) for text, citations in parts]
            self.corpus.add(written, parts)
            if self.encoder:
                texts = [text for text, _ in parts]
                self.meanings.add(written, encode(self.encoder, texts, self.device))
        if content.vectors.shape[1]:
            self.vectors.add(nodes, content.vectors[nodes])
        return np.array(nodes, np.int64)

    def fit(self, labels: np.ndarray) -> None:
        """``labels``, ``int8[nodes]``, is 1 for a target, 0 for none and -1 for unknown."""
        # A review must also find its unusual targets, which come later if shared terms are favoured.
        is_review = bool(self.corpus.citations) or not self.state.num_edges
        self.corpus.favour_shared_terms(np.full_like(labels, -1) if is_review else labels)
        for classifier in self.classifiers:
            classifier.fit(labels)
        self.gain = _MARGIN_GAIN * float(np.log1p((labels == 1).sum()))

    def score(self, nodes: np.ndarray) -> None:
        """The ways of reading that are in use share one vote, since they mostly say the same."""
        in_use = [column for column, classifier in enumerate(self.classifiers) if classifier.space.size]
        likenesses = []
        for column in in_use:
            classifier = self.classifiers[column]
            space = classifier.space
            rows, present = space.rows(nodes), space.present[nodes]
            vote = self.gain * np.arcsinh(classifier(rows) / 2)
            self.scores[nodes, column] = present * vote / len(in_use)
            if self.about and space is not self.vectors:
                query = (
                    space.query(self.about) if isinstance(space, Corpus) else space.query(self.about_vector)
                )
                likenesses.append(
                    present * (rows @ query - (space.rows(sample(space.present)) @ query).mean())
                )
        if likenesses:
            self.scores[nodes, ABOUT] = np.arcsinh(_ABOUT_GAIN * np.mean(likenesses, axis=0))

    def telling_words(self, node: int, about: bool = False) -> list[str]:
        """The node's words that most resemble the targets', or the description's."""
        text, _ = split_citations(self.state.content.texts[node] if self.state.content else "")
        weights = self.corpus.query(self.about or "") if about else self.classifiers[0].weights
        return self.corpus.telling_words(text, weights)


@functools.cache
def _model(name: str, device: str) -> Any:
    """A sentence encoder. It is loaded once, and kept out of the trainer, which may be pickled."""
    try:
        from sentence_transformers import SentenceTransformer
    except ImportError:
        raise NoltError(f"features.encoder needs an optional package. {install_hint('encoder')}") from None
    try:
        model = SentenceTransformer(name, device=device)
    except (OSError, ValueError) as error:
        raise NoltError(
            f"Cannot load the encoder {name!r}: {str(error).splitlines()[0]} Give a model's name on Hugging "
            "Face, such as sentence-transformers/all-MiniLM-L6-v2, or a folder that holds one."
        ) from None
    model.max_seq_length = min(model.max_seq_length or _TOKENS, _TOKENS)
    return model


def encode(name: str, texts: list[str], device: str = "cpu") -> np.ndarray:
    """``float32[len(texts), width]`` on the host, computed on ``device``."""
    return _model(name, device).encode(texts, normalize_embeddings=True, show_progress_bar=False)
