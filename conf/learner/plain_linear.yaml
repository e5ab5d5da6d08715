# NOL in plain torch, to read and to copy.
_target_: nolt.learners.plain_linear.PlainLinear
step_size: 0.01
