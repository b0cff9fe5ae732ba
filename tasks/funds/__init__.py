"""The fund model's steps."""
