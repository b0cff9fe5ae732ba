"""The Pension Protection Act curve."""
