# As topic, but a record's references are not read.
_target_: nolt.features.topic.features.TextFeatures
encoder: null  # a sentence encoder, such as sentence-transformers/all-MiniLM-L6-v2
