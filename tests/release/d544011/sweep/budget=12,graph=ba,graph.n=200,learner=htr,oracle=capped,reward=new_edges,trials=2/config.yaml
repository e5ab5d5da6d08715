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
  _target_: nolt.features.paper.PaperFeatures
reward:
  _target_: nolt.rewards.NewEdges
oracle:
  _target_: nolt.oracles.capped.Capped
  size: 20
  paged: true
tracker: {}
budget: 12
trials: 2
seed: 0
device: cpu
workers: 1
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
  learner: htr
  features: paper
  reward: new_edges
  sampler: node
  oracle: capped
  graph: ba
  tracker: files
  experiment: null
