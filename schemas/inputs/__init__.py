"""The quarterly inputs' config, tables and data checks."""
