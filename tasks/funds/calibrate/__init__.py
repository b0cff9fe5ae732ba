"""Steps that give the fund model its parameters and its start."""
