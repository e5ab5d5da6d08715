"""The code of scripts/reproduce, which runs the paper's experiments."""
