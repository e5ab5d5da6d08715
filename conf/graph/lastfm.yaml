# LastFM friendships in Asia, labelled by country.
_target_: nolt.graphs.datasets.load_dataset
name: lastfm
largest_component: false
directed: false  # this data set has no direction
x: null  # a file with a vector for each node, for features=x
