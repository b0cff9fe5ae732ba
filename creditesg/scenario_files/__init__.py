"""Scenario files in the layouts that projection systems use."""
