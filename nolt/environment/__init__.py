"""The environment: what has been observed, what it earned, and what is left of the budget."""

from nolt.environment.environment import Environment

__all__ = ["Environment"]
