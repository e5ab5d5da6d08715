learner:
  _target_: nolt.learners.scout.Scout
  prior: true
  ridge: 200.0
  memory: 400
  refit_every: 16
  roam: 1.0
  shortlist: 48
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
  _target_: nolt.features.context.ContextFeatures
reward:
  _target_: nolt.rewards.NewEdges
oracle: {}
tracker: {}
budget: 12
trials: 2
seed: 0
device: cpu
workers: 1
exploration:
  epsilon: 0.0
  decay: true
  sample_first: true
save:
  plot: false
  weights: true
  observed: false
overwrite: false
experiment: null
choices:
  learner: scout
  features: context
  reward: new_edges
  sampler: node
  oracle: exact
  graph: ba
  tracker: files
  experiment: null
