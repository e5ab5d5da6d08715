# BTER: dense affinity blocks joined by Chung-Lu edges.
_target_: nolt.graphs.generators.bter
n: 10000
mean_degree: 10.0
max_degree: null  # null is n / 10
clustering: 0.15  # global coefficient
max_clustering: 0.95  # local coefficient at degree 2
seed: 0
x: null  # a file with a vector for each node, for features=x
