from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import RatingModel, TwoStateModel

TWO_STATES = TwoStateModel(default_rate=0.005, parameter_shock=0.002)
STOCHASTIC = CostOfCapital(0.15, reversion=0.15, long_run=0.10, volatility=0.5)


def instant_forwards(model, terms, cost):
    step = 1e-2
    totals = model.decompose(np.add.outer(step * np.arange(3), terms).ravel(), cost).total
    near, middle, far = totals.reshape(3, -1)
    return (4 * middle - 3 * near - far) / (2 * step)


@pytest.mark.parametrize(
    ("volatility", "cost", "basis_points"),
    [
        (0.0, 0.10, [35, 36.000, 39.988, 44.950, 54.801, 64.554]),
        (0.0, 0.15, [40, 40.767, 44.103, 48.639, 58.172, 67.829]),
        (0.5, 0.10, [35, 35.988, 39.738, 44.116, 52.224, 59.690]),
        (0.5, 0.15, [40, 40.750, 43.756, 47.548, 55.067, 62.240]),
    ],
)
def test_two_state_forward_spreads(volatility, cost, basis_points):
    process = CostOfCapital(cost, 0.15, 0.10, volatility)
    forwards = instant_forwards(TWO_STATES, np.array([0.0, 1, 5, 10, 20, 30]), process)
    # Half the last printed digit, and a little for the finite difference.
    assert 1e4 * forwards == pytest.approx(basis_points, abs=0.00051)


@pytest.mark.parametrize(("volatility", "duration"), [(0.0, 0.0838117), (0.5, 0.0816786)])
def test_two_state_capital_duration(volatility, duration):
    parts = TWO_STATES.decompose(10, CostOfCapital(0.1, 0.15, 0.10, volatility))
    assert parts.capital_duration.item() == pytest.approx(duration, abs=5e-8)
    assert parts.contagion_capital.item() == pytest.approx(0.02 * 0.5)
    assert parts.liquidity_capital.item() == pytest.approx(1 - np.exp(-0.002 * 0.5 * 10))


@pytest.mark.parametrize(("repaired", "tolerance"), [(False, 0.006), (True, 0.014)])
def test_the_papers_four_tables(paper_model, paper_estimate, repaired, tolerance):
    # The tables are rounded to 0.01 (capital: 0.1), and come from a matrix that is printed rounded.
    repair = paper_estimate.generator.intensities[:-1, :-1]
    model = replace(paper_model, intensities=repair) if repaired else paper_model
    parts = model.decompose(np.arange(31), CostOfCapital.constant(0.10))
    published = pd.read_csv(DATA / "published/cost_of_capital_tables.csv", index_col=[0, 1])
    for name in ("best_estimate", "contagion", "liquidity"):
        table = published.loc[f"{name}_forward_pct"]
        ours = 100 * np.diff(getattr(parts, name), axis=0)[table.index - 1]
        assert np.abs(ours - table.to_numpy()).max() < tolerance
    if not repaired:
        table = published.loc["contagion_capital_pct"]
        assert np.abs(100 * parts.contagion_capital[table.index] - table.to_numpy()).max() < 0.053


def cost_paths(process, years, steps, count):
    """The exact transition law, a scaled non-central chi-squared."""
    random = np.random.default_rng(1)
    kept = np.exp(-process.reversion * years / steps)
    scale = process.volatility**2 * (1 - kept) / (4 * process.reversion)
    freedom = 4 * process.reversion * process.long_run / process.volatility**2
    paths = [np.full(count, process.current)]
    for _ in range(steps):
        paths.append(scale * random.noncentral_chisquare(freedom, paths[-1] * kept / scale))
    return np.linspace(0, years, steps + 1), np.array(paths)


def test_the_stochastic_solution_agrees_with_monte_carlo(paper_model):
    years, count = 20, 60_000
    times, paths = cost_paths(STOCHASTIC, years, 160, count)

    def paid_for(capital):
        return np.trapezoid(paths * capital[:, None], times, axis=0)

    two = np.exp(-0.0025 * years - paid_for(0.01 + 1 - np.exp(-0.001 * (years - times))))
    clock = years + paid_for(4 + 0.25 * (years - times))
    eigenvalues, vectors = np.linalg.eig(paper_model.intensities)
    weights = vectors * np.linalg.solve(vectors, np.ones(7))
    many = 0.5 + 0.5 * (np.exp(np.outer(clock, eigenvalues)) @ weights.T).real
    for model, values in ((TWO_STATES, two[:, None]), (paper_model, many)):
        error = values.std(axis=0) / np.sqrt(count)
        right, wrong = (
            (np.exp(-model.decompose(years, process).total[0]) - values.mean(axis=0)) / error
            for process in (STOCHASTIC, replace(STOCHASTIC, volatility=0))
        )
        # Three standard errors; leaving out the volatility must fall well outside them.
        assert np.abs(right).max() < 3
        assert np.abs(wrong).max() > 6


def test_innovations_of_the_process_are_standardised():
    process = CostOfCapital(0.2, reversion=0.8, long_run=0.15, volatility=0.3)
    times, paths = cost_paths(process, 5000, 20_000, 1)
    moves = process.innovations(paths[:, 0], np.diff(times))
    # Four standard errors of a mean and, for a kurtosis near 4, of a variance.
    assert moves.mean() == pytest.approx(0, abs=4 / np.sqrt(20_000))
    assert moves.var() == pytest.approx(1, abs=4 * np.sqrt(3 / 20_000))


def test_the_map_to_risk_neutral_parameters():
    priced = CostOfCapital(0.12, 0.20, 0.075, 0.12).risk_neutral(0.05)
    assert list(vars(priced).values()) == pytest.approx([0.12, 0.15, 0.10, 0.13])
    with pytest.raises(InputError, match="no faster than its sentiment shock"):
        CostOfCapital(0.1, 0.05, 0.1, 0.5).risk_neutral(0.05)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(0, 0.5), st.floats(0, 2), st.floats(0, 0.9), st.floats(0, 50))
def test_a_constant_cost_gives_the_closed_form(paper_estimate, cost, shock, recovery, term):
    generator = paper_estimate.generator
    model = RatingModel(generator.ratings[:-1], generator.intensities[:-1, :-1], shock, 4, recovery)
    clock = term * (1 + cost * (4 + shock * term / 2))
    expected = expm(generator.intensities * clock) @ [*[1] * 7, recovery]
    parts = model.decompose(term, CostOfCapital.constant(cost))
    assert np.exp(-parts.total[0]) == pytest.approx(expected[:-1], rel=1e-7)


def test_a_matrix_with_too_few_eigenvectors():
    model = RatingModel(("A", "B"), np.array([[-0.1, 0.1], [0.0, -0.1]]), recovery=0.0)
    clock = 0.1 * 10 * (1 + 0.1 * (4 + 0.25 * 10 / 2))
    values = np.exp(-model.decompose(10, CostOfCapital.constant(0.1)).total[0])
    assert values == pytest.approx([(1 + clock) * np.exp(-clock), np.exp(-clock)])


def test_each_rating_takes_its_own_shock_and_recovery(paper_model):
    shocks, recoveries = np.linspace(2, 0.2, 7), np.linspace(0.6, 0.3, 7)
    mixed = replace(paper_model, parameter_shock=shocks, recovery=recoveries)
    alone = replace(paper_model, parameter_shock=shocks[3], recovery=recoveries[3])
    expected = alone.decompose([5, 20], STOCHASTIC)
    for name, values in vars(mixed.decompose([5, 20], STOCHASTIC)).items():
        assert values[:, 3] == pytest.approx(getattr(expected, name)[:, 3])


def test_capital_duration_is_the_slope_in_the_cost(paper_model):
    low, middle, high = (
        paper_model.decompose([3, 30], replace(STOCHASTIC, current=0.15 + step))
        for step in (-1e-4, 0, 1e-4)
    )
    assert middle.capital_duration == pytest.approx((high.total - low.total) / 2e-4, rel=1e-5)
    slope = (high.liquidity - low.liquidity) / 2e-4
    assert middle.liquidity_capital_duration == pytest.approx(slope, rel=1e-5)


def test_a_negative_shock_gives_a_negative_spread_or_a_message():
    treasuries = TwoStateModel(default_rate=0.0, parameter_shock=-0.002)
    parts = treasuries.decompose(10, CostOfCapital.constant(0.1))
    assert parts.total.item() == pytest.approx(0.1 * (10 - np.expm1(0.01) / 0.001))
    with pytest.raises(InputError, match="no finite value"):
        TwoStateModel(0.0, -0.05).decompose(50, STOCHASTIC)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CostOfCapital.constant(-0.1), "may be negative"),
        (lambda: TWO_STATES.decompose(-1, STOCHASTIC), "none that is negative"),
        (lambda: TwoStateModel(default_rate=-0.01), "default rate cannot be"),
        (lambda: TwoStateModel(contagion_years=-1), "cannot be -1 years"),
        (lambda: TwoStateModel(recovery=50), "Recovery is a fraction"),
        (lambda: RatingModel(("AA",), np.zeros((2, 2))), "a row and a column for each"),
    ],
)
def test_impossible_parameters_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
