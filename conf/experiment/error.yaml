# @package _global_
# 3. NOL-HTR's prediction error over time, by the size of the first sample.
defaults:
  - paper
  - _self_

save:
  weights: false

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      graph: ba,bter
      sampler.fraction: 0.01,0.025,0.05,0.075,0.1
