# Rows for lists and not for nodes: lengths, pages read, requests in flight, and the context features.
_target_: nolt.features.list_context.ListContext
shortlist: null  # score only about this many promising lists at each step
