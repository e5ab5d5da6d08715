# The paper's Cora citation graph, labelled by topic.
_target_: nolt.graphs.datasets.load_dataset
name: cora
largest_component: false
directed: false  # true keeps who cites whom
x: null  # a file with a vector for each node, for features=x
