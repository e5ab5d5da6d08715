# Your own graph. Where an option is null, the rules in docs/file-formats.md apply.
_target_: nolt.graphs.readers.read_graph
path: ???
format: null  # edgelist, adjlist, matrix, edge_index, sif, metis, mtx, pajek, gml, graphml, gexf, json, parquet, xlsx, numpy, pyg
source: null  # column of one end: its name, or its position from 1
target: null  # column of the other end
header: null  # true, false, or the number of the header's line
delimiter: null  # comma, semicolon, tab, pipe, space, or any one character
encoding: null
comments: null  # characters that start a comment line; null is "#%"
sheet: null  # sheet of a workbook
member: null  # file in an archive
skip_incomplete: false  # leave out rows that lack an end
labels: null  # a table of node ids with labels, for reward=target, or with text
label_column: null  # column of that file, or node attribute of the graph's file
text_column: null  # likewise, one or a list, with the text that a listing would show
largest_component: false
directed: false  # true keeps which way each edge points
x: null  # a file with a vector for each node, for features=x
