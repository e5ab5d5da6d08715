"""A graph that the user has collected before, as the start of a crawl."""
