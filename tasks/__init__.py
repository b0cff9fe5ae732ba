"""The steps, a package for each feature. Each step runs as one Prefect task."""
