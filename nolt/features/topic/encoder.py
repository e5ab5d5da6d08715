"""Texts to vectors, by a sentence encoder. The model is loaded once, and is no part of a trainer."""

import functools
from typing import Any

import numpy as np

from nolt.core.errors import NoltError
from nolt.core.extras import install_hint

_TOKENS = 96  # a title and the start of an abstract; the time grows with it


@functools.cache
def _model(name: str, device: str) -> Any:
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
