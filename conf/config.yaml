defaults:
  - schema
  - _self_
  - learner: scout
  - graph: bter
  - sampler: node
  - features: null  # the learner's own
  - reward: new_nodes
  - oracle: exact
  - tracker: files
  - hydra: nolt
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

budget: 5000  # probes in one trial
unit: node  # what the budget counts: whole nodes, or with request the pages of oracle=api
concurrency: 1  # requests in flight
about: null  # a description of the targets, for a graph with text
checkpoint: null  # a learner.pt or a prior, from which the learner starts
freeze: false  # learn nothing online
trials: 20
seed: 0
device: cpu  # cpu, cuda, cuda:N, mps or auto
threads: 1  # torch's, in each worker
workers: null  # processes for the trials; null is one for each free core
lockstep: null  # the most trials that a worker steps together; null is as many as are of use

exploration:  # null is the learner's own
  epsilon: null  # chance of a random probe
  decay: null  # whether that chance shrinks as the budget is spent
  sample_first: null  # whether random probes go to the first sample while it lasts

save:  # files that a big sweep can do without
  plot: true  # reward.png
  weights: true  # weights.csv
  observed: true  # observed_nodes.csv, observed_edges.csv and learner.pt

overwrite: false  # replace a finished run in the run folder
