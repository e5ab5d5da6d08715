"""Screening, in which a person judges each record."""
