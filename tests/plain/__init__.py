"""The paper in NetworkX and NumPy, written to be read. It shares no code with nolt.

The tests hold nolt to it.
"""
