# A simulated API with a farm of fake accounts, whose counts are inflated. Only real nodes count.
_target_: nolt.oracles.simulated_api.Farm
share: 0.1  # fake accounts for each real node
follows: 20  # fake accounts that each of them follows
links: 2  # real nodes that each of them follows
inflation: 10  # a fake account's listed counts over its true ones
page_size: 100
counts: true  # entries tell the lengths of their own lists
