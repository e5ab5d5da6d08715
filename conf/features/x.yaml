# The graph's own vectors: graph.x=FILE, or a PyG graph's x. features=[x,knn] joins any sets.
_target_: nolt.features.joined.VectorFeatures
with_paper: false  # add the paper's five features
