# Follows, as one server knows them. Seeds: handles, profile addresses or account ids.
_target_: nolt.sources.mastodon.Mastodon
base_url: https://mastodon.social
direction: both  # out: whom it follows; in: its followers
token_env: MASTODON_TOKEN
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0  # least seconds between requests
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
opt_outs: true  # keep only the id of an account that has opted out, and never ask for it
