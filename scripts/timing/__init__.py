"""Time nolt and measure its memory. Run one of these with ``python -m scripts.timing.NAME``."""
