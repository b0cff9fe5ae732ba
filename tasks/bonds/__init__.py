"""Steps that read and check bond lists, payments and curves."""
