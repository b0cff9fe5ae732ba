"""A bond portfolio's steps."""
