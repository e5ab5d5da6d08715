# The keys and their defaults are those of SuggestKeys (nolt/cli/suggest.py).
defaults:
  - schema
  - _self_
  - graph: null
  - source: null  # with records
  - learner: scout
  - features: null  # the learner's own
  - reward: null  # new_nodes, or what a store's crawl aimed at
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
