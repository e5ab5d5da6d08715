"""Network discovery for Gymnasium. Importing this package registers ``nolt/Discovery-v0``."""

import gymnasium

from nolt.gym.environment import DiscoveryEnv
from nolt.gym.policy import Policy

__all__ = ["DiscoveryEnv", "Policy"]

gymnasium.register("nolt/Discovery-v0", entry_point="nolt.gym:DiscoveryEnv")
