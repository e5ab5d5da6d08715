# The node with the largest share of targets among its neighbours. It is meant for reward=target.
_target_: nolt.learners.heuristics.TargetShare
