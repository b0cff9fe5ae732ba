"""Steps that write the report and its companion files."""
