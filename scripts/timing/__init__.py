"""Time nolt and measure its memory: ``python -m scripts.timing.sections --help``."""
