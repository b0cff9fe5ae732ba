"""The steps that only the eigenvalue model has."""
