# Nodes of the largest component, without edges.
_target_: nolt.sampling.SeedSampler
count: 1
