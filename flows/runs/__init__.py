"""Starting, carrying out and resuming runs."""
