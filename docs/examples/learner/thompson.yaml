_target_: thompson.Thompson
prior: 0.01  # the precision of the weights before any probe
noise: 1.0  # the standard deviation of a reward
