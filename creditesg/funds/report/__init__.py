"""The report's sections on bond funds."""
