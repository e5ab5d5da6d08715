# Missing and false edges.
_target_: nolt.oracles.wrappers.Noisy
missing: 0.1  # chance that a true edge is never listed
spurious: 0.1  # false edges for each true one
