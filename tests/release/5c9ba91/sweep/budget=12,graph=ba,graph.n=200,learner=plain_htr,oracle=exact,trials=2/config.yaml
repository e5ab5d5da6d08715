learner:
  _target_: nolt.learners.plain_htr.PlainHTR
  k: null
  ridge: 0.0
  max_samples: 2000
graph:
  _target_: nolt.graphs.generators.ba
  n: 200
  m: 5
  m0: null
  seed: 0
  x: null
sampler:
  _target_: nolt.sampling.node.NodeSampler
  fraction: 0.01
features:
  _target_: nolt.features.paper.PaperFeatures
reward:
  _target_: nolt.rewards.NewNodes
oracle: {}
tracker: {}
budget: 12
unit: node
concurrency: 1
about: null
checkpoint: null
trials: 2
seed: 0
device: cpu
workers: 1
lockstep: null
threads: 1
freeze: false
exploration:
  epsilon: 0.3
  decay: true
  sample_first: true
save:
  plot: false
  weights: true
  observed: false
overwrite: false
experiment: null
choices:
  learner: plain_htr
  features: paper
  reward: new_nodes
  sampler: node
  oracle: exact
  graph: ba
  tracker: files
  experiment: null
