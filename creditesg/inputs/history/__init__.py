"""From month-end series to the histories that models are fitted to."""
