"""Steps that give the rate and equity models their parameters, and join them to credit."""
