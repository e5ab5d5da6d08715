# Links between articles, on any MediaWiki. Seeds: titles or addresses.
_target_: nolt.sources.wikipedia.Wikipedia
base_url: https://en.wikipedia.org  # or the address of an api.php
direction: out  # in: what links here; or both
batch: true  # fetch the links of many short articles together
token_env: null
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0.3  # least seconds between requests, by Wikimedia's limit; 0 suits a wiki of your own
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
