source: null
learner:
  _target_: nolt.learners.scout.Scout
  prior: true
  ridge: 200.0
  memory: 400
  refit_every: 16
  roam: 1.0
  shortlist: 48
features:
  _target_: nolt.features.context.ContextFeatures
reward:
  _target_: nolt.rewards.Target
  label: null
tracker: {}
seeds: []
seeds_file: null
store: outputs/stores/records-2fa2bacf.db
budget: 10000
max_requests: null
max_neighbors: auto
max_wait: 90000.0
retry_failed: false
contact: null
export:
- ris
seed: 0
seeds_column: null
graph: null
probed: null
probed_column: null
unit: node
concurrency: null
horizon: 1000
text: null
about: null
checkpoint: null
max_depth: null
only: null
exclude: null
exclude_column: null
exploration:
  epsilon: 0.0
  decay: true
  sample_first: true
records:
- search.ris
- search.csv
chase: null
recall: 0.9
confidence: 0.95
choices:
  learner: scout
  features: context
  reward: target
  sampler: null
  oracle: null
  graph: records
  tracker: files
  experiment: null
  source: records
trials: 1
