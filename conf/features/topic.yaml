# A node's text and vector, and the labels one and two links away.
_target_: nolt.features.topic.features.TopicFeatures
encoder: null  # a sentence encoder, such as sentence-transformers/all-MiniLM-L6-v2
