"""Steps that measure and judge scenarios of bond funds."""
