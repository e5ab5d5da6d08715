"""Every strategy on every graph, in paired trials. `scripts/league` runs it."""
