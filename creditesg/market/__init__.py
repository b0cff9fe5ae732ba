"""Treasury rates and equity, and how credit moves with them."""
