# A random walk with jumps.
_target_: nolt.sampling.WalkSampler
fraction: 0.01  # of the edges
jump: 0.15
