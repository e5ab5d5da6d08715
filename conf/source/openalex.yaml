# Citations or co-authors. Seeds: OpenAlex ids, DOIs, pmid:123 or ORCIDs, bare or as addresses.
_target_: nolt.sources.openalex.OpenAlex
base_url: null  # the address in NOLT_OPENALEX_URL, or else https://api.openalex.org
network: citations  # or coauthors
direction: both  # out: its references; in: the works that cite it
batch: true  # take the references of every listed work, as bare ids; false gives every node a title
token_env: OPENALEX_API_KEY
timeout: 30  # seconds for one whole reply
retries: 5  # after a server fault, a timeout or a malformed reply
interval: 0.1  # least seconds between requests, by the service's limit
max_reply_bytes: 32000000
edge_fields: []  # an entry's values, or a starting graph's columns, that belong to the edge
