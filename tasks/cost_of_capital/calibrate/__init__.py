"""Steps that give cost-of-capital spreads and value liabilities on them."""
