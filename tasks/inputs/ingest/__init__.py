"""Steps that turn input files into tables."""
