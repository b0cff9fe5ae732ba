"""The steps that calibrate the migration models."""
