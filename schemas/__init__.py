"""Each feature's config section, tables and data checks."""
