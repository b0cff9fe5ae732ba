"""The tenors of a yield curve, in years, and their labels."""

GOES_TENORS = (1 / 12, 0.25, 0.5, *map(float, range(1, 31)))


def tenor_label(years: float) -> str:
    """Such as 3m or 20y."""
    return f"{years:g}y" if years >= 1 else f"{round(12 * years)}m"


def tenor_in_years(count: str, unit: str) -> float:
    return float(count) / (12 if unit == "m" else 1)


# The columns in which a user's own par yields are kept.
YIELD_COLUMNS = {f"treasury_{tenor_label(tenor)}": tenor for tenor in GOES_TENORS}
