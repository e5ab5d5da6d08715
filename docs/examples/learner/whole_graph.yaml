_target_: whole_graph.WholeGraph
width: 8  # of an embedding
slots: 32768  # embeddings
step_size: 0.01
