# The paper's graph of autonomous systems.
_target_: nolt.graphs.datasets.load_dataset
name: caida
largest_component: false
directed: false  # this data set has no direction
x: null  # a file with a vector for each node, for features=x
