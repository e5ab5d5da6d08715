learner:
  _target_: nolt.learners.htr.HTR
  k: ln
  ridge: 0.0
  max_samples: 2000
  distance: minus
  refit_growth: 0.0
graph:
  _target_: nolt.graphs.generators.ba
  n: 200
  m: 5
  m0: null
  seed: 0
sampler:
  _target_: nolt.sampling.node.NodeSampler
  fraction: 0.01
features:
  _target_: nolt.features.knn.KnnFeatures
  scaled: true
reward:
  _target_: nolt.rewards.NewNodes
oracle:
  _target_: nolt.oracles.api.Api
  page_size: 5
  counts: true
  missing: 0.0
  noise: 0.0
  decoys: 0
  documented: false
  only: null
tracker: {}
budget: 12
unit: request
concurrency: 1
about: null
checkpoint: null
trials: 2
seed: 0
device: cpu
workers: 1
lockstep: null
exploration:
  epsilon: 0.3
  decay: true
  sample_first: true
save:
  plot: false
  weights: true
  observed: true
overwrite: false
experiment: null
choices:
  learner: htr
  features: knn
  reward: new_nodes
  sampler: node
  oracle: api
  graph: ba
  tracker: files
  experiment: null
