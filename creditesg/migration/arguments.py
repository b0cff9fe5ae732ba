"""What a model is asked for. NumPy would wrap or cut short a month that is not there."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

_Method = TypeVar("_Method", bound=Callable[..., Any])


def months_between(factors: Floats, start: int, stop: int) -> Floats:
    """The factors at each month-end from `start` to `stop`, both included."""
    if factors.ndim != 3:
        raise InputError(
            f"The factors have the shape {factors.shape}. Give (scenarios, months + 1, factors), "
            "such as factors[:1] for one scenario."
        )
    if not 0 <= start <= stop < factors.shape[1]:
        asked = f"Month {start} is" if start == stop else f"Months {start} to {stop} are"
        raise InputError(f"{asked} not within the scenarios' months, 0 to {factors.shape[1] - 1}.")
    return factors[:, start : stop + 1]


def at_month(factors: Floats, month: int) -> Floats:
    """Shape (scenarios, factors)."""
    return months_between(factors, month, month)[:, 0]


def positive_years(maturities: ArrayLike) -> Floats:
    years = np.asarray(maturities, dtype=float)
    if years.ndim != 1 or not (years.size and all(0 < each < np.inf for each in years.tolist())):
        raise InputError(f"Give maturities as a list of positive years, not {years}.")
    return years


def kept_by_maturities(method: _Method) -> _Method:
    """Cache a method whose first argument is maturities, as callers ask for the same each month."""

    @lru_cache(maxsize=16)
    def cached(model: object, years: bytes, *others: object) -> Any:
        return method(model, np.frombuffer(years), *others)

    @wraps(method)
    def ask(model: object, years: Floats, *others: object) -> Any:
        return cached(model, np.asarray(years, dtype=float).tobytes(), *others)

    return cast(_Method, ask)
