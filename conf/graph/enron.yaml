# The paper's Enron email graph.
_target_: nolt.graphs.datasets.load_dataset
name: enron
largest_component: false
directed: false  # this data set has no direction
x: null  # a file with a vector for each node, for features=x
