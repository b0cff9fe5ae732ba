"""The stochastic eigenvalue model."""
