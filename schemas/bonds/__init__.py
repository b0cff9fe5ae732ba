"""The config, tables and data checks of bond lists and payments."""
