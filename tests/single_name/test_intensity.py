import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.common.errors import InputError
from creditesg.single_name.intensity import CirHazard, PiecewiseHazard, zero_spreads

TODAY = ql.Date(15, 1, 2021)
# With 30/360 and no holidays, QuantLib's dates fall on exact quarters.
DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
MATURITIES = (1, 3, 5, 10)


@pytest.fixture(autouse=True)
def _quantlib_today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield


def after(years):
    return TODAY + ql.Period(years, ql.Years)


def test_survival_agrees_with_quantlib():
    hazards = (0.01, 0.03, 0.0, 0.05)
    peer = ql.HazardRateCurve([TODAY, *map(after, MATURITIES)], [hazards[0], *hazards], DAYS)
    times = [0.0, 0.4, 1.0, 2.2, 4.0, 10.0, 25.0]
    assert PiecewiseHazard(MATURITIES, hazards).survival(times) == pytest.approx(
        [peer.survivalProbability(time, True) for time in times], rel=1e-13
    )


def test_quantlib_prices_the_bootstrapped_swaps_at_par():
    spreads = (0.006, 0.011, 0.016, 0.018)
    curve = PiecewiseHazard.from_swap_spreads(MATURITIES, spreads, recovery=0.4, rate=0.03)
    hazards = ql.HazardRateCurve(
        [TODAY, *map(after, MATURITIES)], [curve.hazards[0], *curve.hazards], DAYS
    )
    engine = ql.MidPointCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(hazards),
        0.4,
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.03, DAYS)),
    )
    for years, spread in zip(MATURITIES, spreads, strict=True):
        dates = ql.MakeSchedule(TODAY, after(years), ql.Period(ql.Quarterly))
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, spread, dates, ql.Unadjusted, DAYS)
        swap.setPricingEngine(engine)
        # QuantLib rounds each midpoint to a day and rebates one day's premium: 1 / 360 a year.
        assert swap.fairSpread() == pytest.approx(spread, rel=1.1 / 360 / years + 1e-4)


def test_a_flat_zero_curve_with_no_recovery_is_its_own_hazard():
    curve = PiecewiseHazard.from_zero_spreads(MATURITIES, [0.02] * 4, recovery=0)
    assert curve.hazards == pytest.approx([0.02] * 4, rel=1e-12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(0, 0.4), min_size=4, max_size=4), st.floats(0, 0.8))
def test_hazards_come_back_from_their_spreads(hazards, recovery):
    curve = PiecewiseHazard(MATURITIES, tuple(hazards))
    zeros = zero_spreads(curve.survival(MATURITIES), MATURITIES, recovery)
    swaps = [curve.swap_spread(years, recovery, 0.02) for years in MATURITIES]
    for found in (
        PiecewiseHazard.from_zero_spreads(MATURITIES, zeros, recovery),
        PiecewiseHazard.from_swap_spreads(MATURITIES, swaps, recovery, 0.02),
    ):
        assert found.hazards == pytest.approx(hazards, abs=1e-9)


@pytest.mark.parametrize(
    ("maturities", "spreads", "recovery", "message"),
    [
        ((1, 2), (0.05, 0.01), 0.4, "2-year spread 0.01 needs a negative hazard"),
        ((1, 2), (120, 150), 0.4, "as decimals"),
        ((1, 2), (120, 150), 0.0, "as decimals"),
        ((2, 1), (0.01, 0.01), 0.4, "rising"),
        ((1, 2), (0.01,), 0.4, "one spread per maturity"),
        ((1, 2), (0.01, np.nan), 0.4, "finite"),
        ((1, 2), (0.01, 0.01), 40, "recovery"),
    ],
)
def test_impossible_curves_are_named(maturities, spreads, recovery, message):
    with pytest.raises(InputError, match=message):
        PiecewiseHazard.from_zero_spreads(maturities, spreads, recovery)


def test_cir_survival_is_quantlibs_bond_price():
    peer = ql.CoxIngersollRoss(0.01, 0.03, 0.5, 0.12)
    times = [0.25, 1.0, 7.0, 40.0]
    assert CirHazard(start=0.01, mean=0.03, speed=0.5, volatility=0.12).survival(
        times
    ) == pytest.approx([peer.discountBond(0.0, time, 0.01) for time in times], rel=1e-12)


def test_cir_survival_agrees_with_simulation_where_the_hazard_touches_zero():
    model, step, count = CirHazard(start=0.05, mean=0.03, speed=0.3, volatility=0.3), 1 / 24, 20_000
    random = np.random.default_rng(1)
    decay = np.exp(-0.3 * step)
    scale = 0.3**2 * (1 - decay) / (4 * 0.3)
    hazard, integral = np.full(count, 0.05), np.zeros(count)
    for _ in range(120):
        new = scale * random.noncentral_chisquare(4 * 0.3 * 0.03 / 0.3**2, hazard * decay / scale)
        hazard, integral = new, integral + (hazard + new) * step / 2
    alive = np.exp(-integral)
    assert abs(alive.mean() - model.survival(5)) < 4 * alive.std() / np.sqrt(count)


@pytest.mark.parametrize("volatility", [0, 1e-9])
def test_cir_without_volatility_follows_its_mean_path(volatility):
    integral = 0.03 * 4 + (0.01 - 0.03) * (1 - np.exp(-2)) / 0.5
    assert CirHazard(0.01, 0.03, 0.5, volatility).survival(4) == pytest.approx(np.exp(-integral))


FAULTS = {
    "A spread needs a positive maturity": lambda: zero_spreads(1.0, 0, 0.4),
    "A swap needs a positive maturity": lambda: PiecewiseHazard((1,), (0.1,)).swap_spread(0, 0, 0),
    "needs a positive speed": lambda: CirHazard(0.01, 0.03, 0, 0.1),
    "finite numbers of years from 0": lambda: PiecewiseHazard((1,), (0.1,)).survival(-1),
}


@pytest.mark.parametrize("message", FAULTS)
def test_impossible_arguments_are_named(message):
    with pytest.raises(InputError, match=message):
        FAULTS[message]()
