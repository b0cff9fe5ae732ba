"""The migration models' config and tables."""
