"""The portfolio's loss in each past year, beside the VaR that its model would have given."""
