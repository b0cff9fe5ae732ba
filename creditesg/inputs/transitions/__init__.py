"""Reading rating transition matrices."""
