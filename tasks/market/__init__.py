"""Steps that set up Treasury rates and equity."""
