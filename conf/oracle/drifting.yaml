# A graph that changes during the crawl.
_target_: nolt.oracles.wrappers.Drifting
rate: 0.0001  # chance, at each probe, that an edge is replaced
