"""Telling the format of a file, and one reader for each format that is not a table."""
