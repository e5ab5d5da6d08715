# Any JSON API. Paths are dotted, such as data.users. If nothing else is set, a Link header pages.
_target_: nolt.sources.json_api.JsonApi
url: ???  # with {id} in its path or query; it may page by {page}, {offset} or {last_id}
body: null  # JSON or GraphQL to POST, with the same places
in_url: null  # the address of those who point at the node, for both lists
in_body: null  # their body, if it differs
in_neighbors: null  # their path, if it differs
neighbors: null  # path to the list; null if the reply is the list; end with ? if an empty one is left out
next: null  # path to the address of the next page
cursor: null  # or: path to the cursor of the next page ...
cursor_param: cursor  # ... and the query parameter that takes it
first_page: 1  # the number of the first {page}
page_size: null  # the length of a full page; a shorter one then ends a list, which saves a request
id: id  # path to the id in an entry, or to an edge's two ends, as in source,target
fields: null  # attributes to keep, as {name: path}; null keeps every plain value
counts: null  # attributes offered to the learner; null takes the first four numeric ones
direction: out  # a node points at those it lists; or in, or undirected
headers: null
token_env: NOLT_TOKEN
token_header: null  # the header for the bare token; null is "Authorization: Bearer"
token_param: null  # or the query parameter for it
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0  # least seconds between requests
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
