"""Why a node is suggested, in a few words."""

import numpy as np
import torch

from nolt.features.topic import TopicFeatures

_LEAST = 0.1  # what a reason must add to the log odds
_SHOWN = 3
_NOTHING = "nothing in particular speaks for it"


def reason(weights: torch.Tensor, features: TopicFeatures, node: int) -> str:
    """The columns that raise the node's chance most, strongest first."""
    row = features.row(node).clamp(min=0)  # The lack of something is never given as a reason.
    gains = dict(zip(features.names, (weights * row).tolist(), strict=True))
    if features.reading.corpus.is_record[node]:
        return _reason_for_record(features, node, gains)
    to, by = features.links.tallies[node, :, 1].tolist()
    words, asked = (", ".join(features.reading.telling_words(node, about)) for about in (False, True))
    phrases = {
        "seed": "it is a seed",
        "words": words and f"it shares words with targets ({words})",
        "meaning": "its text is close in meaning to targets",
        "vector": "its vector is close to those of targets",
        "about": f"it matches the description ({asked})" if asked else "it is close to the description",
        "sibling_about": "it is listed with nodes that match the description",
        "sibling_content": "it is listed with nodes that read like targets",
        "links_to_targets": f"it links to {_targets(to)}",
        "links_from_targets": f"it is linked from {_targets(by)}",
        "shared_references": "it links to nodes that targets link to",
        "co_citation": "it is listed together with targets",
    }
    if not features.state.listing.directed:  # Each edge then counts both ways.
        del phrases["links_from_targets"], phrases["shared_references"]
        gains["links_to_targets"] += gains["links_from_targets"]
        gains["co_citation"] += gains["shared_references"]
    ranked = sorted(phrases, key=lambda name: -gains[name])
    told = [phrases[name] for name in ranked if phrases[name] and gains[name] > _LEAST]
    return "; ".join(told[:_SHOWN]) or _NOTHING


def _reason_for_record(features: TopicFeatures, node: int, gains: dict[str, float]) -> str:
    reading = features.reading
    cites, cited, shared = reading.corpus.link_counts(node, np.array(features.examples[1], np.int64))
    words, asked = (", ".join(reading.telling_words(node, about)) for about in (False, True))
    phrases = (
        cites and f"it cites {_targets(cites)}",
        cited and f"it is cited by {_targets(cited)}",
        gains["words"] > _LEAST and words and f"it shares words with targets ({words})",
        gains["about"] > _LEAST and asked and f"it matches the description ({asked})",
        shared and f"it shares references with {_targets(shared)}",
    )
    return (
        "; ".join([phrase for phrase in phrases if isinstance(phrase, str) and phrase][:_SHOWN]) or _NOTHING
    )


def _targets(count: int) -> str:
    return f"{count} target{'s' * (count != 1)}"
