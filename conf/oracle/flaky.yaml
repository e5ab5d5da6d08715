# Probes that fail.
_target_: nolt.oracles.wrappers.Flaky
rate: 0.1  # chance that an attempt fails
permanent: 0.0  # share of the nodes that never answer
