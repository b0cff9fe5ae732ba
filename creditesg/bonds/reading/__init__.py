"""Reading bond lists, payments and series of curves."""
