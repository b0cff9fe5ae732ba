"""What a portfolio asks of its credit model, beyond the checks that every model has."""

import pandas as pd

from creditesg.migration.checks import Check

# A hundredth of a cent in 100: far above the add-on solver's rounding, and below any quoted digit.
HOLDING_PRICE_ERROR = Check("holding_price_error", "target", upper=1e-6)
# Defaults come in clusters, so a score has a longer tail than a normal one, for which 4 would do.
MIGRATION_Z = Check("migration_z", "consistency", upper=5.0)
# The error comes from the scenarios' own gaps, so n scenarios cannot give a score above sqrt(n).
FEWEST_SCENARIOS = 100


def price_errors(holdings: pd.DataFrame) -> pd.Series:
    """By holding, the model's value less the market's, as a share of the market's."""
    held = holdings[holdings["market_value"] != 0]
    return held["model_value"] / held["market_value"] - 1
