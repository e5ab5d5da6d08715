"""From a paged source into the store. Nothing here knows the trainer."""
