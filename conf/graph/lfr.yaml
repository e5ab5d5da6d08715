# LFR: power-law degrees and planted communities, which are the labels.
_target_: nolt.graphs.generators.lfr
n: 34546
mu: 0.1  # share of edges between communities
gamma: 2.0  # degree exponent
beta: 2.0  # community size exponent
mean_degree: 12.0
max_degree: null  # null is 850, less for a smaller n
min_community: null  # null is twice the least degree, and at least 5
max_community: null  # null fits the largest degree
seed: 0
x: null  # a file with a vector for each node, for features=x
