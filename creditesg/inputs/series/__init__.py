"""Reading time series of spreads, yields and returns."""
