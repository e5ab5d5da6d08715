# A small subgraph around each candidate, as a PyG Batch, for learner=gnn or your own graph network.
_target_: nolt.features.subgraph.SubgraphFeatures
neighbors: [6, 3]  # taken of each node, at each hop
shortlist: 16  # the best so many are scored again at each step, beside those that the last answers touched
standardize: true  # centre and scale each column of the graph's own x
