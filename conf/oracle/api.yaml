# A simulated API: lists in pages, with counts. It is meant for unit=request.
_target_: nolt.oracles.simulated_api.Api
page_size: 100
counts: true  # entries tell the lengths of their own lists
missing: 0.0  # share of the nodes whose counts are left out
noise: 0.0  # spread of the log of a count around the truth
decoys: 0  # further numeric fields that tell no length
documented: false  # tell the learner the page size, and which field is which
only: null  # out or in, to serve only that list of a directed graph
