"""A bond portfolio's value at risk and capital."""
