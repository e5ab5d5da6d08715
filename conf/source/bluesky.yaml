# Follows. Seeds: handles, DIDs or profile addresses.
_target_: nolt.sources.bluesky.Bluesky
base_url: https://public.api.bsky.app
direction: both  # out: whom it follows; in: its followers
profiles: true  # with unit=request, spend some requests on the counts of the best candidates
token_env: null  # the public service needs none
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0.1  # least seconds between requests, by the service's limit
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
opt_outs: true  # keep only the id of an account that has opted out, and never ask for it
