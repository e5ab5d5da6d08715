# Uniform nodes and the edges among them.
_target_: nolt.sampling.NodeSampler
fraction: 0.01  # of the edges
