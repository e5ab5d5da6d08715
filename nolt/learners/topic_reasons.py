"""Why a node is suggested, in a few words."""

import torch

from nolt.features.topic import TopicFeatures

_LEAST = 0.1  # what a reason must add to the log odds
_SHOWN = 3


def reason(weights: torch.Tensor, features: TopicFeatures, node: int) -> str:
    """The columns that raise the node's chance most, strongest first."""
    row = features.row(node).clamp(min=0)  # The lack of something is never given as a reason.
    gains = dict(zip(features.names, (weights * row).tolist(), strict=True))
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
    return "; ".join(told[:_SHOWN]) or "nothing in particular speaks for it"


def _targets(count: int) -> str:
    return f"{count} target{'s' * (count != 1)}"
