"""Steps that check another program's scenario files."""
