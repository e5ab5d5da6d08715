# A random graph in which every node has k neighbours.
_target_: nolt.graphs.generators.regular
n: 10000
k: 6
seed: 0
x: null  # a file with a vector for each node, for features=x
