collect_ignore = ["5c9ba91/program.py"]  # Collecting its doctests would run it in the current folder.
