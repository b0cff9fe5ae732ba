"""Steps that give the market model its parameters."""
