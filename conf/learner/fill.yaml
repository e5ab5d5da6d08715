# The list whose next page should hold the most new nodes. It is meant for unit=request.
_target_: nolt.learners.heuristics.Fill
