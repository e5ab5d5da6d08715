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
  x: null
sampler:
  _target_: nolt.sampling.walk.WalkSampler
  fraction: 0.01
  jump: 0.15
features:
  _target_: nolt.features.context.ContextFeatures
reward:
  _target_: nolt.rewards.NewEdges
oracle:
  _target_: nolt.oracles.capped.Capped
  size: 20
  paged: true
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
  epsilon: 0.0
  decay: true
  sample_first: true
save:
  plot: false
  weights: true
  observed: true
overwrite: false
experiment: null
choices:
  learner: scout
  features: context
  reward: new_edges
  sampler: walk
  oracle: capped
  graph: ba
  tracker: files
  experiment: null
