"""Learners compared across graphs, and the frozen suites on which anyone can report."""

from nolt.analysis.comparison import Comparison
from nolt.benchmark.running import compare
from nolt.benchmark.suites import Suite, suite

__all__ = ["Comparison", "Suite", "compare", "suite"]
