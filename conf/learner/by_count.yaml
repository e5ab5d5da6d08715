# The list with the most unknown entries, read to its end. It is meant for unit=request.
_target_: nolt.learners.heuristics.ByCount
