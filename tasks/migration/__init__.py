"""The migration models' steps."""
