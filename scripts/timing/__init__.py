"""The sections of scripts/benchmark.py, which time nolt and measure its memory."""
