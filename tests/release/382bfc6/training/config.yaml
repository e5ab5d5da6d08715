learner:
  _target_: nolt.learners.gnn.GNN
  hidden: 4
  step_size: 0.015
  batch_size: 32
  memory: 1000
  train_every: 2
graph:
  _target_: nolt.graphs.generators.ba
  n: 200
  m: 5
  m0: null
  seed: 0
sampler:
  _target_: nolt.sampling.node.NodeSampler
  fraction: 0.01
features: null
reward:
  _target_: nolt.rewards.NewNodes
oracle: {}
tracker: {}
graphs:
- ties.txt
episodes: 3
budget: 12
unit: node
concurrency: 1
about: null
checkpoint: null
seed: 0
device: cpu
workers: null
validation:
  graphs: []
  trials: 1
  every: 2
exploration:
  epsilon: null
  decay: null
  sample_first: null
overwrite: false
choices:
  learner: gnn
  features: null
  reward: new_nodes
  sampler: node
  oracle: exact
  graph: ba
  tracker: files
