"""The release. ``pyproject.toml`` and ``CITATION.cff`` state the same."""

VERSION = "0.3.0"
