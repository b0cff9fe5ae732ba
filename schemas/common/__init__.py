"""What config sections, tables and data checks are made of."""
