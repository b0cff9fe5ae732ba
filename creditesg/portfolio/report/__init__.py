"""The report's sections on a bond portfolio."""
