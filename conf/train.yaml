# The keys and their defaults are those of TrainSettings (nolt/settings.py) and TrainKeys.
defaults:
  - schema
  - _self_
  - learner: gnn
  - graph: null
  - sampler: node
  - features: null  # the learner's own
  - reward: new_nodes
  - oracle: exact
  - tracker: files
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
