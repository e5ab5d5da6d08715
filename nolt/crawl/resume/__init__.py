"""Bring a trainer to where a store stands."""
