defaults:
  - crawl
  - _self_
  - override reward: target

budget: 10000  # answers of yes or no, over the store's whole life
export: [ris]  # the targets, for a reference manager; also graphml, gexf
