"""Each claim of the paper as code: what is measured, and the range that the paper puts it in."""
