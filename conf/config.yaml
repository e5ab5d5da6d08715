# The keys and their defaults are those of RunSettings (nolt/settings.py) and RunKeys.
defaults:
  - schema
  - _self_
  - learner: scout
  - graph: bter
  - sampler: node
  - features: null  # the learner's own
  - reward: new_nodes
  - oracle: exact
  - tracker: files
  - hydra: nolt
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

trials: 20  # as in the paper; nolt.run makes one
