"""Spreads as the cost of default and of the capital held against it."""
