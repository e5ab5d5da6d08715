"""Where a crawl's answers come from: a function, or a web API through one client that paces and retries."""
