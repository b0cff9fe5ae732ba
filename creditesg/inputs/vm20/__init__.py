"""Reading the VM-20 tables."""
