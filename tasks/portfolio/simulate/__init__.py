"""Steps that project a portfolio and measure its risk."""
