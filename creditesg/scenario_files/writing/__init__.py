"""Writing a run's scenarios to files."""
