"""Steps that build the PPA curve and value liabilities on it."""
