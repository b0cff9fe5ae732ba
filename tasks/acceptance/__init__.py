"""Steps that test any model against history, and give the run its verdict."""
