# An adversary that hides the neighbours with the highest degree.
_target_: nolt.oracles.wrappers.Hiding
share: 0.2  # of each answer
