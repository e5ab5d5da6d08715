defaults:
  - suggest_schema
  - _self_
  - graph: null
  - source: null  # with records
  - learner: scout
  - features: null  # the learner's own
  - reward: null  # new_nodes, or what a store's crawl aimed at
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

probed: null  # a file of the ids that you have already queried; null guesses them from the graph
probed_column: null  # the column of that file, if it is a table
store: null  # a crawl's store, in place of graph and probed
records: null  # a review's export with its decisions, in place of a graph
count: 50
about: null  # a description of the nodes that you are looking for
checkpoint: null  # a learner.pt to start from
seed: 0  # breaks ties
overwrite: false  # replace files in the folder that are not earlier suggestions
