# Co-authors in high-energy physics theory; stands in for the paper's DBLP.
_target_: nolt.graphs.datasets.load_dataset
name: hepth
largest_component: true
directed: false  # this data set has no direction
x: null  # a file with a vector for each node, for features=x
