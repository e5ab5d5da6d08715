# Twitter mentions around the Higgs discovery; stands in for the paper's Twitter.
_target_: nolt.graphs.datasets.load_dataset
name: higgs
largest_component: true
directed: false  # true keeps who mentions whom
x: null  # a file with a vector for each node, for features=x
