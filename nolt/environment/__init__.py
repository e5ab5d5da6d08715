"""The environment: what has been observed, what it earned, and what is left of the budget."""

from nolt.environment.environment import Environment, Transition

__all__ = ["Environment", "Transition"]
