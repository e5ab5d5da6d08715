# Answers of limited length.
_target_: nolt.oracles.wrappers.Capped
size: 20  # neighbours in one answer
paged: true  # a further probe gives the next page; false loses the rest
