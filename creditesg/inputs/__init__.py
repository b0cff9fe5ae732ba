"""The quarterly inputs: time series, the VM-20 tables and the transition matrix."""
