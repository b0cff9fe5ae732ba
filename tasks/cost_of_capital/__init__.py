"""The cost-of-capital model's steps."""
