# Barabasi-Albert: growth by preferential attachment.
_target_: nolt.graphs.generators.ba
n: 10000
m: 5  # edges of each new node
m0: null  # size of the first clique; null is m
seed: 0
x: null  # a file with a vector for each node, for features=x
