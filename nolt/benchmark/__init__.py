"""Learners compared across graphs, and the frozen suites on which anyone can report."""

from nolt.benchmark.api import compare
from nolt.benchmark.comparison import Comparison
from nolt.benchmark.suites import Suite, suite

__all__ = ["Comparison", "Suite", "compare", "suite"]
