defaults:
  - train_schema
  - _self_
  - learner: gnn
  - graph: null  # a generator gives a new graph for each episode
  - sampler: node
  - features: null  # the learner's own
  - reward: new_nodes
  - oracle: exact
  - tracker: files
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

graphs: []  # more graphs to take in turn: files, data sets or generators, by path or name
episodes: null  # null is 20, or for scout without a graph as many as made the shipped prior
budget: 500  # steps in one episode
unit: node  # what the budget counts: whole nodes, or with request the pages of oracle=api
concurrency: 1  # requests in flight
about: null  # a description of the targets, for a graph with text
checkpoint: null  # a learner.pt or a prior to go on from
seed: 0
device: cpu  # cpu, cuda, cuda:N, mps or auto
threads: 1  # torch's, in each worker
workers: null  # processes for scout's prior; null is one for each free core

validation:  # learner.pt is the learner that did best here
  graphs: []  # held-back graphs; without any, held-back starts on the training graphs
  trials: 3  # on each graph; 0 validates nothing and keeps the last learner
  every: 5  # episodes

exploration:  # null is the learner's own
  epsilon: null
  decay: null
  sample_first: null

overwrite: false  # start afresh; otherwise a training in the run folder resumes
