collect_ignore = ["program.py"]  # Collecting its doctests would run it in the current folder.
