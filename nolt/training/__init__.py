"""Training a learner over many episodes, so that later runs and crawls start from what it learned."""
