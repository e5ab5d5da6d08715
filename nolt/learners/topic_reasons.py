"""Why a node is suggested, in a few words."""

import numpy as np
import torch

from nolt.core.formatting import counted
from nolt.features.topic import TopicFeatures

_LEAST = 0.1  # what a reason must add to the log odds
_SHOWN = 3
_NOTHING = "nothing in particular speaks for it"


def reason(weights: torch.Tensor, features: TopicFeatures, node: int, noun: str = "target") -> str:
    """The columns that raise the node's chance most, strongest first. A target is called ``noun``."""
    row = features.row(node).clamp(min=0)  # The lack of something is never given as a reason.
    gains = dict(zip(features.names, (weights * row).tolist(), strict=True))
    if features.reading.corpus.is_record[node]:
        return _reason_for_record(features, node, gains, noun)
    to, by = features.links.tallies[node, :, 1].tolist()
    words, asked = (", ".join(features.reading.telling_words(node, about)) for about in (False, True))
    phrases = {
        "seed": "it is a seed",
        "words": words and f"it shares words with {noun}s ({words})",
        "meaning": f"its text is close in meaning to {noun}s",
        "vector": f"its vector is close to those of {noun}s",
        "about": f"it matches the description ({asked})" if asked else "it is close to the description",
        "sibling_about": "it is listed with others that match the description",
        "sibling_content": f"it is listed with others that read like {noun}s",
        "links_to_targets": f"it links to {counted(to, noun)}",
        "links_from_targets": f"it is linked from {counted(by, noun)}",
        "shared_references": f"it links to what {noun}s link to",
        "co_citation": f"it is listed together with {noun}s",
    }
    if not features.state.listing.directed:  # Each edge then counts both ways.
        del phrases["links_from_targets"], phrases["shared_references"]
        gains["links_to_targets"] += gains["links_from_targets"]
        gains["co_citation"] += gains["shared_references"]
    ranked = sorted(phrases, key=lambda name: -gains[name])
    told = [phrases[name] for name in ranked if phrases[name] and gains[name] > _LEAST]
    return "; ".join(told[:_SHOWN]) or _NOTHING


def _reason_for_record(features: TopicFeatures, node: int, gains: dict[str, float], noun: str) -> str:
    reading = features.reading
    cites, cited, shared = reading.corpus.link_counts(node, np.flatnonzero(features.links.labels == 1))
    words, asked = (", ".join(reading.telling_words(node, about)) for about in (False, True))
    phrases = (
        cites and f"it cites {counted(cites, noun)}",
        cited and f"it is cited by {counted(cited, noun)}",
        gains["words"] > _LEAST and words and f"it shares words with {noun}s ({words})",
        gains["about"] > _LEAST and asked and f"it matches the description ({asked})",
        shared and f"it shares references with {counted(shared, noun)}",
    )
    return (
        "; ".join([phrase for phrase in phrases if isinstance(phrase, str) and phrase][:_SHOWN]) or _NOTHING
    )
