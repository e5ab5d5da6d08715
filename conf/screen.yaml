defaults:
  - crawl
  - _self_
  - override reward: target

records: null  # the export of a search, or a list of them
chase: null  # includes, all or none; null is includes for records, and all for seeds alone
recall: 0.95  # the share of the relevant records that the stopping test asks for
confidence: 0.95
budget: 10000  # decisions to include or exclude, over the store's whole life
export: [ris]  # graph.ris, with the included records alone; also graphml, gexf
