# Erdos-Renyi: every pair is joined with the same probability.
_target_: nolt.graphs.generators.er
n: 10000
p: null  # null is 10 / n: the paper's 0.001 at its size
seed: 0
x: null  # a file with a vector for each node, for features=x
