# The keys and their defaults are those of CrawlSettings (nolt/crawl/settings.py) and CrawlKeys.
defaults:
  - schema
  - _self_
  - source: null
  - learner: scout
  - features: null  # the learner's own
  - reward: new_nodes
  - graph: null  # a graph to start from
  - tracker: files
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
