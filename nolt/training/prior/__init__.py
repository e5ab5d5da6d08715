"""Trains scout's priors on simulated crawls."""

from nolt.training.prior.rounds import train_priors

__all__ = ["train_priors"]
