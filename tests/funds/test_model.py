from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg import published_model
from creditesg.acceptance.criteria import statistics
from creditesg.acceptance.measurements import measure
from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.streams import draws, normals
from creditesg.funds.kernel import exponentials
from creditesg.funds.model import FundModel, par_duration
from creditesg.funds.published import PUBLISHED_START, read_annualised, read_wealth

MODEL = published_model()


def plain_paths(model, start, shocks, treasury):
    """The equations as written, a month at a time over all scenarios and funds."""
    funds = model.funds.values()
    tau, beta, sigma, cap = np.array([list(vars(fund.process).values()) for fund in funds]).T[
        ..., None
    ]
    drift, kappa, m1, m2 = np.array([list(vars(fund.cost).values()) for fund in funds]).T[..., None]
    coupons = 2 * np.array(model.maturities)[:, None]
    count, months = shocks.shape
    shocks = np.ascontiguousarray(shocks.T)

    def duration(spread, month):
        rate = treasury if np.ndim(treasury) == 0 else treasury[:, :, month].T
        y = np.maximum((rate + spread) / 2, 1e-6)
        return (1 + y) / (2 * y) * (1 - (1 + y) ** -coupons)

    # Months -2 and -1 come first, so month t is at t + 2.
    s = np.empty((months + 3, len(funds), count))
    s[:3] = np.array([np.broadcast_to(start[name], 3) for name in model.funds]).T[..., None]
    excess = np.zeros((months + 1, len(funds), count))
    log, before = np.log(s[2]), duration(s[2], 0)
    for t in range(1, months + 1):
        log = np.minimum(log + beta * (np.log(tau) - log) + sigma * shocks[t - 1], np.log(cap))
        s[t + 2] = np.exp(log)
        trailing = (s[t + 1] + s[t] + s[t - 1]) / 3
        cost = drift + m1 * np.minimum(trailing, kappa) + m2 * np.maximum(trailing - kappa, 0)
        now = duration(s[t + 2], t)
        excess[t] = s[t + 1] / 12 - (now + before) / 2 * (s[t + 2] - s[t + 1]) - cost
        before = now
    return s[2:].T, excess.T


@pytest.fixture(scope="module")
def measured():
    chunks = (range(first, first + 1000) for first in range(0, 10_000, 1000))
    return measure(MODEL.simulate(PUBLISHED_START, 1, chunk, 360) for chunk in chunks)


def test_duration_is_the_mean_time_of_a_par_bonds_cash_flows():
    times = np.arange(1, 15) / 2
    flows = np.append(np.full(13, 0.02), 1.02) / 1.02 ** (2 * times)
    assert par_duration(0.04, 7) == pytest.approx(times @ flows, rel=1e-13)
    assert par_duration(0.04, 7) == pytest.approx(6.174187, abs=5e-7)
    assert par_duration(-0.01, 7) == pytest.approx(7, abs=1e-3)


def test_exponential_is_within_two_units_in_the_last_place():
    values = np.random.default_rng(1).uniform(-700, 700, 100_003)
    values[:50_000] /= 70
    out = np.empty_like(values)
    exponentials(values, out, np.inf)
    assert np.max(np.abs(out - np.exp(values)) / np.spacing(np.exp(values))) <= 2


def test_exponential_underflows_and_overflows_as_numpys_does():
    values, out = np.array([-np.inf, -1e6, -800, 710, 800, 1e6, np.inf, np.nan]), np.empty(8)
    exponentials(values, out, np.inf)
    with np.errstate(over="ignore"):
        np.testing.assert_array_equal(out, np.exp(values))


@pytest.mark.parametrize("moving_yields", [False, True])
def test_kernel_agrees_with_the_plain_equations(moving_yields):
    # Tripled shocks, so that the cap binds.
    shocks = 3 * normals(7, "credit", range(450), 121)
    start = {fund: [1.2 * spread, 0.9 * spread, spread] for fund, spread in PUBLISHED_START.items()}
    yields = np.random.default_rng(2).uniform(0, 0.08, (450, 4, 122)) if moving_yields else 0.03
    batch = MODEL.paths(start, shocks, yields)
    spread, excess = plain_paths(MODEL, start, shocks, yields)
    caps = [fund.process.max_spread for fund in MODEL.funds.values()]
    assert batch.spread.max(axis=(0, 2)) == pytest.approx(caps, rel=1e-14)
    assert (batch.spread.max(axis=(0, 2)) <= caps).all()
    # Rounding only: the two differ in the order of their operations.
    np.testing.assert_allclose(batch.spread, spread, rtol=1e-13)
    np.testing.assert_allclose(batch.excess_return, excess, rtol=0, atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 250), st.integers(1, 250), st.integers(1, 60))
def test_a_scenario_is_the_same_in_any_chunk_and_horizon(first, count, months):
    whole = MODEL.simulate(PUBLISHED_START, 3, range(500), 60)
    part = MODEL.simulate(PUBLISHED_START, 3, range(first, first + count), months)
    shared = np.s_[first : first + count, :, : months + 1]
    assert np.array_equal(part.spread, whole.spread[shared])
    assert np.array_equal(part.excess_return, whole.excess_return[shared])


def test_first_hundred_of_ten_thousand_are_a_run_of_a_hundred():
    many, few = (MODEL.simulate(PUBLISHED_START, 1, range(count), 360) for count in (10_000, 100))
    assert many.spread[:100].tobytes() == few.spread.tobytes()
    assert many.excess_return[:100].tobytes() == few.excess_return.tobytes()


def test_a_fund_does_not_depend_on_the_others():
    alone = FundModel({"hy": MODEL.funds["hy"]}).simulate(PUBLISHED_START, 1, range(10), 24)
    assert np.array_equal(
        alone.spread[:, 0], MODEL.simulate(PUBLISHED_START, 1, range(10), 24).spread[:, 3]
    )


def test_seeds_and_drivers_give_independent_draws():
    series = [
        normals(*stream, range(300), 300).ravel() for stream in [(1, "a"), (2, "a"), (1, "b")]
    ]
    # Four standard errors of a correlation on 90,000 pairs.
    assert np.abs(np.corrcoef(series) - np.eye(3)).max() < 4 / 300


def test_compiled_normals_are_numpys():
    asked = (5, "credit", range(37, 1042), 360)
    # Far tails take a logarithm, whose last bit may differ between two libraries.
    np.testing.assert_allclose(
        normals(*asked), draws(*asked, np.random.Generator.standard_normal), rtol=1e-15
    )


def test_table_round_trip():
    batch = MODEL.simulate(PUBLISHED_START, 1, range(20, 23), 5)
    table = batch.to_table()
    back = ScenarioBatch.from_table(table)
    assert (back.funds, back.first) == (batch.funds, 20)
    assert np.array_equal(back.excess_return, batch.excess_return)
    row = table.to_pandas().set_index(["scenario", "month", "fund"]).loc[22, 4, "ig_long"]
    assert row["spread"] == batch.spread[1, 2, 4]


def test_wealth_percentiles_match_the_published_tables(measured):
    published = read_wealth(RawFile.from_path(DATA / "published" / "wealth_factor_percentiles.csv"))
    ours = measured.wealth_percentiles().query("convention == 'exponential'")
    both = ours.merge(published.query("model == 'academy'"), on=["fund", "year", "level"])
    both = both.query("0.01 <= level <= 0.99")
    errors = ((both["wealth_x"] - both["wealth_y"]) ** 2).groupby(both["fund"]).mean() ** 0.5
    assert len(both) == 4 * 7 * 11
    # The tables print two decimals, and were simulated on Treasury paths that are not given.
    assert (errors < 0.015).all(), errors


def test_annualised_returns_match_the_published_table(measured):
    published = read_annualised(
        RawFile.from_path(DATA / "published" / "academy_annualised_30y.csv")
    )
    ours = measured.wealth_percentiles().query("convention == 'exponential' and year == 30")
    both = ours.merge(published, on=["fund", "level"]).query("0.1 <= level <= 0.9")
    assert len(both) == 12
    # Printing costs 0.5 bp, and a decile of 10,000 has a standard error of up to 1 bp in each set.
    np.testing.assert_allclose(np.log(both["wealth"]) / 30, both["excess_return"], atol=4e-4)


def test_volatilities_are_near_the_published_ones(measured):
    found = pd.DataFrame(statistics(measured)).query("statistic == 'excess_volatility'")
    # The published set's start is unknown. Starting at the target moves these by about 2%.
    np.testing.assert_allclose(found["value"], [0.0161, 0.0306, 0.0857, 0.0863], rtol=0.03)


def test_impossible_parameters_are_refused():
    fund = MODEL.funds["hy"]
    with pytest.raises(ValueError, match="half years"):
        replace(fund, maturity_years=7.1)
    with pytest.raises(ValueError, match="positive"):
        replace(fund.process, sigma=-0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": {**PUBLISHED_START, "hy": 0.0}}, "positive decimal"),
        ({"start": {**PUBLISHED_START, "hy": 358}}, "hy starts at 358"),
        ({"start": {**PUBLISHED_START, "ig_1_5": 0.48}}, "up to its cap"),
        ({"start": {"hy": 0.0358}}, "Give ig_1_5 a start"),
        ({"treasury": 3}, "as a decimal"),
        ({"scenarios": 1000}, "such as range"),
        ({"seed": None}, "seed is None"),
    ],
)
def test_a_slip_in_a_notebook_is_refused(changes, message):
    sound = {"start": PUBLISHED_START, "seed": 1, "scenarios": range(2), "months": 3}
    with pytest.raises(InputError, match=message):
        MODEL.simulate(**sound | changes)


def test_shocks_and_yields_must_fit():
    with pytest.raises(InputError, match="finite"):
        MODEL.paths(PUBLISHED_START, [[0.0, np.nan]], 0.03)
    with pytest.raises(InputError, match=r"shape \(1, 4, 3\)"):
        MODEL.paths(PUBLISHED_START, [[0.0, 1.0]], np.full(3, 0.03))
