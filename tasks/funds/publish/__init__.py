"""Steps that write the report's sections on bond funds."""
