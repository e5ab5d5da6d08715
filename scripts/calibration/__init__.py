"""Fits the estimates of ``nolt advise`` to simulated crawls, and checks how often they are right."""
