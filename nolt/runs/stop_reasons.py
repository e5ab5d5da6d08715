"""The ways in which a trial ends before its time."""

INTERRUPTED, FAILED = "interrupted", "failed"
