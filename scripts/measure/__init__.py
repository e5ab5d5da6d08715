"""One-off measurements that the docs cite. Run one with ``python -m scripts.measure.NAME``."""
