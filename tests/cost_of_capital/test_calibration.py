from dataclasses import replace

import numpy as np
import pytest

from creditesg.bonds.arithmetic import CashFlows, add_months
from creditesg.bonds.discount import YieldCurve
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.calibration import PRIORS, calibrate
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.quotes import Quotes

START = CostOfCapital(0.1, 0.20, 0.075, 0.5)
TRUE = CostOfCapital(0.1, 0.35, 0.12, 0.3)
SHOCKS = np.array([0.25, 1.5, 0.25, 0.8, 0.25, 0.4, 0.25])
RECOVERIES = np.array([0.5, 0.55, 0.5, 0.42, 0.5, 0.3, 0.5])
COSTS = np.array([0.08, 0.15, 0.45, 0.25, 0.10, 0.04])
DATES = add_months(np.datetime64("2019-06-15"), 6 * np.arange(len(COSTS)))


@pytest.fixture(scope="module")
def simulated_bonds(paper_model):
    """Priced by the matrix solution, which shares no eigenvectors with the calibration."""
    model = replace(paper_model, parameter_shock=SHOCKS, recovery=RECOVERIES)
    ratings = np.repeat(["AA", "BBB", "B"], 6)
    columns = np.array([model.ratings.index(rating) for rating in ratings])
    maturities = add_months(DATES[-1], 12 * np.tile([1, 3, 6, 10, 17, 25], 3))
    risk_free = YieldCurve(np.array([1.0, 30]), np.array([0.02, 0.04]))
    parts = []
    for day, cost in zip(DATES, COSTS, strict=True):
        flows = CashFlows.of(day, maturities, np.linspace(0.02, 0.08, 18))
        terms, term = np.unique(flows.years, return_inverse=True)
        total = model.decompose(terms, replace(TRUE, current=cost).risk_neutral(0.05)).total
        factors = risk_free.discount(flows.years) * np.exp(-total[term, columns[flows.bond]])
        prices = flows.total(flows.amounts * factors)
        parts.append(Quotes.of_bonds(day, np.arange(18), ratings, flows, prices, risk_free))
    return Quotes.joined(parts)


def true_value(estimate, model):
    if not estimate.rating:
        return getattr(TRUE, estimate.parameter)
    values = RECOVERIES if estimate.parameter == "recovery" else SHOCKS
    return values[model.ratings.index(estimate.rating)]


def test_exact_prices_give_back_every_parameter_and_later_costs(paper_model, simulated_bonds):
    early = simulated_bonds.dates <= DATES[3]
    result = calibrate(simulated_bonds.where(early), paper_model, START, 0.05)
    assert result.converged
    assert len(result.estimates) == 9
    # What is left is the pull of the penalty at its floor.
    for estimate in result.estimates:
        assert estimate.value == pytest.approx(true_value(estimate, paper_model), rel=1e-4)
    assert result.fit.costs == pytest.approx(COSTS[:4], rel=1e-4)
    later = result.apply(simulated_bonds.where(~early))
    assert later.costs == pytest.approx(COSTS[4:], rel=1e-4)
    assert np.abs(later.errors).max() < 1e-6


def test_noisy_prices_give_them_back_within_standard_errors(paper_model, simulated_bonds):
    exact = simulated_bonds
    scales = np.array([exact.spreads[exact.ratings == rating].mean() for rating in exact.ratings])
    noise = 0.01 * scales * np.random.default_rng(1).standard_normal(len(scales))
    quotes = replace(exact, prices=exact.prices * np.exp(-noise * exact.durations))
    result = calibrate(quotes, paper_model, START, 0.05)
    for estimate in result.estimates:
        assert abs(estimate.value - true_value(estimate, paper_model)) < 3 * estimate.standard_error
        assert estimate.from_data > 0.5


def test_with_all_fixed_only_the_costs_move_and_none_is_negative(paper_model):
    cost = replace(START, current=0.3).risk_neutral(0.05)
    spread = paper_model.decompose(7, cost).total[0, 3] / 7
    quotes = Quotes.of_spreads(DATES[:2], ["BBB", "BBB"], [7, 7], [spread, -0.001])
    result = calibrate(quotes, paper_model, START, 0.05, fixed=PRIORS)
    assert result.fit.costs == pytest.approx([0.3, 0.0], abs=1e-7)
    with pytest.raises(InputError, match="2 quotes on 2 dates cannot settle"):
        calibrate(quotes, paper_model, START, 0.05)


def test_a_rating_outside_the_matrix_is_named(paper_model):
    with pytest.raises(InputError, match="given for BBB-, but"):
        calibrate(Quotes.of_spreads(DATES[:1], ["BBB-"], [5], [0.01]), paper_model, START, 0.05)
