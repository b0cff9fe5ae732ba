"""Default models of one firm."""
