# NOL-HTR in plain torch, to read and to copy.
_target_: nolt.learners.plain_htr.PlainHTR
k: null  # groups; null is ln of the probes so far
ridge: 0.0  # the paper's lambda
max_samples: 2000  # in one group
