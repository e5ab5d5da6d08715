"""Features for finding one topic: what a node's links, text and vector say of its label."""

from nolt.features.topic.features import TopicFeatures

__all__ = ["TopicFeatures"]
