"""What listings say of the observed nodes: text and vectors."""

import numpy as np

from nolt.core.arrays import grown


class Content:
    """The first text and the first vector that are told of a node stay.

    Attributes:
        texts: each node's text, empty while it has none.
        vectors: ``float32[nodes, width]``, NaN while a node has none.
        described: node numbers in the order in which they got content, for features to catch up from.
    """

    def __init__(self, width: int) -> None:
        self.texts: list[str] = []
        self.vectors = np.full((16, width), np.nan, np.float32)
        self.described: list[int] = []

    def make_room(self, nodes: int) -> None:
        self.texts += [""] * (nodes - len(self.texts))
        self.vectors = grown(self.vectors, nodes, np.nan)

    def add(self, nodes: np.ndarray, texts: np.ndarray | None, vectors: np.ndarray | None) -> None:
        news = np.zeros(len(nodes), bool)
        if vectors is not None and self.vectors.shape[1]:
            news = np.isnan(self.vectors[nodes, 0]) & np.isfinite(vectors).all(axis=1)
            self.vectors[nodes[news]] = vectors[news]
        for i, (node, text) in enumerate(zip(nodes.tolist(), () if texts is None else texts, strict=False)):
            if text and not self.texts[node]:
                self.texts[node], news[i] = text, True
        self.described += np.unique(nodes[news]).tolist()  # sorted, to forget the listing's order
