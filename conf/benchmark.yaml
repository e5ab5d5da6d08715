defaults:
  - benchmark_schema
  - hydra: nolt
  - _self_
  - learner: scout
  - features: null  # the learner's own
  - tracker: files
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

suite: nodes  # nodes, requests or topics
split: report  # or tune, for the tasks on which you may train and tune
tasks: []  # only these, for a quick look
trials: 20  # fewer, for a quick look
baseline: htr  # the learner over which gains are given
recompute: false  # run all of the suite's baselines again, in place of a learner
task: null  # set for each job

checkpoint: null  # a learner.pt or a prior, from which the learner starts
freeze: false  # learn nothing online
device: cpu  # cpu, cuda, cuda:N, mps or auto
threads: 1  # torch's, in each worker
workers: null  # processes for the trials; null is one for each free core
lockstep: null  # the most trials that a worker steps together

exploration:  # null is the learner's own
  epsilon: null
  decay: null
  sample_first: null

save:  # in each task's run folder
  plot: false
  weights: false
  observed: false

overwrite: false  # run finished tasks again

hydra:
  sweep:
    dir: outputs/benchmark/${folder_name:}
