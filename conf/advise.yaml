defaults:
  - schema
  - _self_
  - graph: null
  - sampler: null  # node for a graph, seed for a crawl
  - reward: null  # new_nodes, or new_edges for a crawl that aims at those
  - oracle: null  # the trial's answers; with unit=request, null is api
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

store: null  # a crawl's store, in place of a graph
budget: null  # probes you plan from now on; null is a fifth of the nodes up to 1000, or as many as a crawl has made
unit: null  # what the budget counts, node or request; null is node, or a crawl's own
trials: null  # for each strategy; null is 6, and up to 20 where they are short
learners: [scout, htr, high_degree, random, breadth_first]
seed: 0
workers: null  # processes for the trials; null is one for each free core
json: null  # a file for the advice as JSON; - prints it in place of the text
