from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.funds.published import PUBLISHED_START
from creditesg.market.model import Market
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.modulated.percentile_targets import (
    PercentileTargets,
    at_published_start,
)
from creditesg.migration.modulated.targets import MomentTargets, implied_levels
from tests.migration.published import (
    EXCESS_RETURNS,
    FUNDS,
    SPREADS,
    academy_targets,
    calibrated,
    simulated,
    sp_generator,
    vm20_curves,
)


@cache
def default_scenarios():
    market = Market(0.03).simulate(1, range(3000), 360)
    factors = calibrated().model.simulate(1, range(3000), market.credit_shock)
    return market, factors, fund_paths(calibrated().model, FUNDS, factors)


def test_the_default_calibration_meets_the_academys_two_mean_criteria():
    _, _, paths = default_scenarios()
    assert paths.spread[:, :, 241:].mean(axis=(0, 2)) == pytest.approx(SPREADS, rel=0.05)
    misses = 12 * paths.excess_return[:, :, 240:].mean(axis=(0, 2)) - EXCESS_RETURNS
    assert (np.abs(misses) < [0.001, 0.001, 0.001, 0.002]).all()


@pytest.mark.parametrize("options", [{}, {"jump_rate": 0}, {"states": LETTERS}])
def test_a_calibration_reprices_its_curves_and_keeps_the_agencys_generator(options):
    calibration = calibrated(**options)
    model, curves = calibration.model, vm20_curves(calibration.model.ratings)
    start = model.spreads(simulated(model, 1, 1), 0, curves.maturities)[0]
    assert calibration.converged
    assert np.abs(start - curves.spreads).max() < 1e-10
    assert model.generator is sp_generator(model.ratings)


def test_calibration_is_deterministic():
    again = calibrate(sp_generator(), vm20_curves(), academy_targets())
    assert again.model.entries() == calibrated().model.entries()


def test_crises_reach_four_times_the_mean_spread_and_spreads_stay_positive():
    _, _, paths = default_scenarios()
    assert paths.spread.min() > 0
    assert 0.05 < (paths.spread[:, 0].max(axis=1) > 4 * SPREADS[0]).mean() < 0.5


def test_the_link_to_equity_strengthens_as_the_rating_falls_and_losses_have_the_heavy_tail():
    market, factors, _ = default_scenarios()
    bonds = [RatedFund(name, {name: 1}, 3, 5, 0.04) for name in calibrated().model.ratings]
    returns = fund_paths(calibrated().model, bonds, factors[:500, :121]).excess_return
    equity = market.equity_log_return[:500, :120].ravel()
    betas = [stats.linregress(equity, returns[:, i].ravel()).slope for i in range(len(bonds))]
    assert (np.diff([0, *betas]) > 0).all()
    low, high = np.quantile(stats.zscore(returns[:, 2].ravel()), [0.001, 0.999])
    assert low < min(1.5 * stats.norm.ppf(0.001), -high)


@pytest.mark.slow
def test_calibrated_to_gems_it_is_nearer_than_the_academys_table_on_fresh_scenarios():
    table = pd.read_csv(DATA / "published/wealth_factor_percentiles.csv", index_col=[0, 1, 2])
    percents = (1, 2.5, 5, 10, 25, 50, 75, 90, 95, 97.5, 99)
    gems, academy = (
        np.array([[table.loc[source, fund.name, f"{p:.1f}%"] for p in percents] for fund in FUNDS])
        for source in ("gems", "academy")
    )
    targets = PercentileTargets(FUNDS, percents, (1, 5, 10, 15, 20, 25, 30), gems)
    model = calibrate(sp_generator(), at_published_start(vm20_curves(), FUNDS), targets).model
    paths = fund_paths(model, FUNDS, simulated(model, 2000, 360))
    for index in (0, 1, 3):
        # The curves say nothing of the half year at which a fund's first coupons fall.
        assert paths.spread[0, index, 0] == pytest.approx(
            PUBLISHED_START[FUNDS[index].name], abs=1e-4
        )
    wealth = np.exp(paths.excess_return.cumsum(axis=2)[:, :, 12 * np.array(targets.years) - 1])
    ours = np.percentile(wealth, percents, axis=0).transpose(1, 0, 2)
    ours_rms, academy_rms = (np.sqrt(((x - gems) ** 2).mean(axis=(1, 2))) for x in (ours, academy))
    assert (ours_rms < academy_rms).all()


def test_history_gives_back_the_levels_and_speed_that_made_it():
    model = calibrated().model.unfitted()
    factors = simulated(model, 1, 12_000)[0]
    spreads = fund_paths(model, FUNDS, factors[:, None]).spread[:, :, 0]
    assert implied_levels(model, FUNDS, spreads[:500]) == pytest.approx(factors[:500, 0], abs=1e-6)
    spreads[100:130, 2] = np.nan
    targets = MomentTargets.from_history(FUNDS, spreads)
    # A thousand years estimate the speed to about 8%.
    assert targets.halfway_months == pytest.approx(24, rel=0.25)
    calibration = calibrate(sp_generator(), vm20_curves(), targets)
    for fit in calibration.target_fits:
        if fit.fund:
            # The Academy's band for a mean; for a deviation, its standard error in this history.
            band = 0.05 if fit.statistic == "mean_spread" else 0.1
            assert fit.achieved == pytest.approx(fit.target, rel=band), fit


@pytest.mark.parametrize(
    ("series", "spread", "proxies"),
    [
        ({"BB": 0.03, "B": 0.05, "CCC": 0.11}, 0.043, {}),
        ({"BB+": 0.02, "BB": 0.03, "BB-": 0.04, "B": 0.05, "CCC": 0.11}, 0.043, {}),
        ({"BB": 0.03, "B": 0.049}, 0.039, {}),
        ({"CCC": 0.11}, 0.11, {"HY": ["CCC"]}),
        ({"BBB-": 0.02}, 0.02, {"BBB": ["BBB-"]}),
    ],
)
def test_a_states_history_mixes_its_grades_and_says_if_it_is_partial(series, spread, proxies):
    wide = pd.DataFrame(series, pd.period_range("2020-01", "2020-02", freq="M"))
    history = IndexHistory.of_ratings(wide, vm20_curves().ratings)
    assert history.spreads == pytest.approx(spread)
    assert history.proxies == proxies
    assert IndexHistory.of_ratings(wide, LETTERS).proxies.keys() == proxies.keys() - {"HY"}


@pytest.mark.parametrize(
    ("spreads", "cause"),
    [
        (np.full((30, 4), 0.01), "has 30 months"),
        (np.full((90, 4), 0.01), "no reversion"),
        (np.geomspace([0.01] * 4, 0.05, 90), "no reversion"),
    ],
)
def test_a_weak_history_is_refused(spreads, cause):
    with pytest.raises(InputError, match=cause):
        MomentTargets.from_history(FUNDS, spreads)
