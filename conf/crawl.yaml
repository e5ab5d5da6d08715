defaults:
  - crawl_schema
  - _self_
  - source: null
  - learner: scout
  - features: null  # the learner's own
  - reward: new_nodes
  - graph: null  # a graph to start from
  - tracker: files
  - hydra: nolt
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seeds: []  # ids, DOIs, addresses, handles or titles
seeds_file: null  # a list, a table, RIS, BibTeX or a pasted reference list
seeds_column: null  # the column of a table that holds the seeds
probed: null  # with graph=file: a file of the ids that you have already queried
probed_column: null
store: null  # the SQLite file; null is one under outputs/stores that the same command finds again

budget: 1000  # over the store's whole life
unit: node  # what the budget counts: nodes whose lists are read whole, or with request single pages
concurrency: null  # requests in flight; null is the source's own
max_requests: null  # HTTP requests, likewise; the learner then maximises reward per request
max_neighbors: auto  # the most that is read of one list: auto is 3000 for unit=node; null is no cap
max_wait: 90000  # seconds; a longer rate-limit wait ends the run instead
retry_failed: false  # try again the nodes that failed in earlier runs

max_depth: null  # 2 queries the seeds and their neighbours only
only: null  # a rule such as followers<5000, or a list; other nodes are listed but never queried
exclude: null  # a file of ids that are never stored
exclude_column: null

text: null  # the attributes that make up a node's text; null is the source's own
about: null  # a description of the nodes that you are looking for
checkpoint: null  # a learner.pt to start from
horizon: 1000  # the budget that the learner is told, so that the real one changes no choice

contact: null  # your e-mail address or page, for the User-Agent; null reads NOLT_CONTACT
export: []  # graphml, gexf, ris; the CSV files are always written
seed: 0  # of the learner's random choices

exploration:  # null is the learner's own
  epsilon: null
  decay: null
  sample_first: null
