"""Tables, in three steps.

1. ``delimited``, ``parquet`` and ``xlsx`` turn a file into a ``Table``, which yields ``Rows`` of text cells.
2. ``header`` finds the header, ``layout`` tells what a row stands for, and ``endpoints`` finds the two
   columns of an edge.
3. ``edgelist``, ``adjlist`` and ``matrix`` read the edges, and ``node_table`` reads labels and text.
"""
