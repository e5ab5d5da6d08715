"""The agent: features, a learner, and the choice among scored candidates."""
