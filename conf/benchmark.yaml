# The keys and their defaults are those of BenchmarkSettings (nolt/settings.py) and BenchmarkKeys.
defaults:
  - schema
  - hydra: nolt
  - _self_
  - learner: scout
  - features: null  # the learner's own
  - tracker: files
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  sweep:
    dir: outputs/benchmark/${folder_name:}
