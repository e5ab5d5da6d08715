# Follows. Seeds: logins or profile addresses.
_target_: nolt.sources.github.GitHub
base_url: https://api.github.com
direction: both  # out: whom it follows; in: its followers
graphql: true  # with a token, use GraphQL, which tells counts and bios but lists no organisations
token_env: GITHUB_TOKEN
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0  # least seconds between requests
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
