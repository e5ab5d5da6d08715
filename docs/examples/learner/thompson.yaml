_target_: thompson.Thompson
prior: 0.01  # the precision of the weights before any probe
noise: 5.0  # the standard deviation of a reward
memory: 0.998  # the weight that a probe keeps at each later one
