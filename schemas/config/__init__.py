"""The whole config, and how it is loaded."""
