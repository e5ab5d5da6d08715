# node2vec of the observed graph. Its dim, p, q and walks are those of the paper's program.
_target_: nolt.features.node2vec.Node2VecFeatures
dim: 24
p: 0.3  # a walk steps back with weight 1/p
q: 1.0  # and away from its last node with weight 1/q
walk_length: 3  # nodes on a walk
walks_per_node: 10  # in one training
window: 10  # steps within which two nodes of a walk are a pair
negatives: 5  # for each pair
step_size: 0.1
refresh_growth: 0.1  # train once the edges have grown by this share; 0 is after every probe
warm_start: true  # go on from the last vectors with 30% of the walks from unchanged nodes, and add arrivals
with_paper: false  # add the paper's five features
