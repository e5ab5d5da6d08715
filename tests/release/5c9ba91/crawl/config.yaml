source:
  _target_: nolt.oracles.web.demo.Demo
  n: 400
  counts:
  - friends
  edge_fields: []
  page_size: 5
learner:
  _target_: nolt.learners.scout.Scout
  prior: true
  ridge: 200.0
  memory: 400
  refit_every: 16
  roam: 1.0
  shortlist: 48
features:
  _target_: nolt.features.list_context.ListContext
reward:
  _target_: nolt.rewards.NewNodes
tracker: {}
seeds:
- u0
- u3
seeds_file: null
store: outputs/stores/demo-ca440c88.db
budget: 18
max_requests: null
max_neighbors: auto
max_wait: 90000.0
retry_failed: false
contact: null
export: []
seed: 0
seeds_column: null
graph: null
probed: null
probed_column: null
unit: request
concurrency: null
horizon: 1000
text: null
about: null
checkpoint: null
max_depth: 2
only: friends<36
exclude: null
exclude_column: null
exploration:
  epsilon: 0.0
  decay: true
  sample_first: true
choices:
  learner: scout
  features: list_context
  reward: new_nodes
  sampler: null
  oracle: null
  graph: demo
  tracker: files
  experiment: null
  source: demo
trials: 1
