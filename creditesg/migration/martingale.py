"""Whether a model's discounted risk-neutral prices average to today's."""

from typing import NamedTuple

import numpy as np

from creditesg.migration.interface import MigrationModel, RiskNeutral

SCENARIOS = 10_000
# (years held, the zero's maturity in years)
TRIALS = ((1, 2), (1, 10), (5, 10), (5, 30), (10, 15), (20, 30))
# With some 40 rows a model, a sound one has about 1 chance in 400 of a larger miss.
LARGEST_Z = 4.0


class MartingaleRow(NamedTuple):
    rating: str
    year: int
    maturity: int
    estimate: float
    theory: float
    standard_error: float
    z: float


def martingale_tests(
    model: MigrationModel, seed: int, scenarios: int = SCENARIOS
) -> list[MartingaleRow]:
    """No rows for a model that has no pricing measure."""
    if not isinstance(model, RiskNeutral):
        return []
    start = model.simulate(seed, range(1), np.zeros((1, 1)))
    rows = []
    for year in dict(TRIALS):
        maturities = np.array([maturity for held, maturity in TRIALS if held == year], dtype=float)
        spreads = model.spreads(start, 0, maturities)[0]
        # A spread floored at zero is no longer the closed form, which is what is being tested.
        unfloored = model.discounted_prices(seed, range(1), 0, maturities)[0]
        theory = np.where(spreads == 0, unfloored, np.exp(-spreads * maturities))
        prices = model.discounted_prices(seed, range(scenarios), 12 * year, maturities)
        estimate = prices.mean(axis=0)
        error = prices.std(axis=0, ddof=1) / np.sqrt(scenarios)
        # A price with no randomness in it must agree to rounding.
        z = (estimate - theory) / np.maximum(error, 1e-10)
        rows += [
            MartingaleRow(
                model.ratings[i],
                year,
                int(maturities[j]),
                *(float(column[i, j]) for column in (estimate, theory, error, z)),
            )
            for i, j in np.ndindex(theory.shape)
        ]
    return rows
