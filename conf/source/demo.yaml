# A generated network, served on this machine while the crawl runs. Seeds: u0, u1, ...; by default u0.
_target_: nolt.sources.demo.Demo
n: 20000
counts: [friends]  # [] hides from the learner how many friends each listed user has
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
