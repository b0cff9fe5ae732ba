"""Catching series in the wrong unit, which would otherwise be judged as they stand."""

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.scenario_files.reading.options import Factors
from creditesg.scenario_files.reading.series import Quantity, ScenarioBlock, ScenarioFile, Series

# No market has held a spread or yield of 25%, or monthly returns of that size, half the time.
LARGEST_TYPICAL = 0.25
# Between the long fund's monthly deviation as a decimal, 0.025, and the short's in percent, 0.46.
LARGEST_BOND_MOVE = 0.15
# Smooth returns are real (cash has them), but not at 15% a year.
LARGEST_SMOOTH_RETURN = 0.0125
# Far beyond any model's tail. What lies outside is a slip, or a row or column of counters.
_POSSIBLE = {
    Quantity.SPREAD: (-1.0, 10.0),
    Quantity.TREASURY: (-0.5, 2.0),
    Quantity.EQUITY_VARIANCE: (0.0, np.inf),
    Quantity.EQUITY_RETURN: (-1.0, np.inf),
}


def check_units(file: ScenarioFile, block: ScenarioBlock, step: int) -> None:
    """`step` is in months."""
    for series, values in block.values.items():
        names = " + ".join(f'"{c.name}"' for c in file.columns if c.name and c.holds == series)
        place = f"{file.name}, column {names}" if names else file.name
        if fault := _fault(series, values[:, 1:], step):
            raise InputError(f"{place}, {series}: {fault}")
        low, high = _POSSIBLE.get(series.quantity, (-np.inf, np.inf))
        if (wrong := (values < low) | (values > high)).any():
            row, month = np.argwhere(wrong)[0]
            limit = f"under {low:g}" if values[row, month] < low else f"over {high:g}"
            raise InputError(
                f"{place}, scenario {block.numbers[row]}, step {month}: {series} is "
                f"{values[row, month]:g}, which cannot be {limit} as a decimal. Correct the cell, "
                "or remove any row or column that only numbers the others."
            )


def kind_of_factors(logs: Floats) -> Factors | None:
    """What the logarithms of gross factors show them to be, at a step that is not yet known."""
    if _roughness(logs) > 1.0:
        return "monthly"
    # A bond fund's yearly returns can be large and smooth too, but they do not build up.
    builds_up = _size(logs[:, -1]) > 2 * _size(logs[:, 0])
    return "cumulative" if builds_up and _looks_cumulative(logs, 1) else None


def _looks_cumulative(returns: Floats, step: int) -> bool:
    """Running totals are large and change little from step to step."""
    return _roughness(returns) < 0.6 and _size(returns) > LARGEST_SMOOTH_RETURN * step


def _fault(series: Series, values: Floats, step: int) -> str | None:
    if series.quantity == Quantity.EQUITY_VARIANCE:
        return None
    # Every tenth scenario says as much about the unit as all of them.
    sample = values[:: 10 if len(values) > 100 else 1]
    typical = float(np.median(np.abs(sample)))
    if series.quantity.is_level:
        if typical <= LARGEST_TYPICAL:
            return None
        unit, divisor = ("basis points", "10,000") if typical > 25 else ("percent", "100")
        return f"is typically {typical:.3g}, like {unit}. Decimals are needed: divide by {divisor}."
    if np.quantile(sample, 0.01) > 0.3 and 0.9 < np.median(sample[:, 0]) < 1.1:
        builds_up = kind_of_factors(np.log(sample.clip(1e-9))) == "cumulative"
        kind = "cumulative" if builds_up else "gross"
        return f"holds {kind} factors. Monthly returns are needed, with 1% as 0.01."
    if _looks_cumulative(sample, step):
        return "moves like a cumulative return, or one in percent. Give each month's, as a decimal."
    # Moves grow with the root of the step, but the short fund's in percent must still be caught.
    if _size(sample) > (LARGEST_BOND_MOVE if series.fund else LARGEST_TYPICAL) * min(step**0.5, 2):
        return f"is typically {typical:.3g} a step, like percent. Give decimals: divide by 100."
    return None


def _size(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _roughness(values: Floats) -> float:
    """Near the root of 2 for independent months, near 0 for running totals; NaN if too few."""
    if values.shape[1] < 6 or values.size < 30 or not values.any():
        return np.nan
    return _size(np.diff(values, axis=1)) / _size(values)
