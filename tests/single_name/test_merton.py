import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from creditesg.common.errors import InputError
from creditesg.single_name.merton import MertonFirm

FIRMS = [
    MertonFirm(100, 0.25, 70, 5, 0.03),
    MertonFirm(12.4, 0.21, 10, 1, 0.05),
    MertonFirm(80, 0.6, 120, 0.5, -0.01),
]


def quantlib_option(firm, payoff):
    discount = math.exp(-firm.rate * firm.maturity)
    deviation = firm.volatility * math.sqrt(firm.maturity)
    return ql.BlackCalculator(payoff, firm.value / discount, deviation, discount)


@pytest.mark.parametrize("firm", FIRMS)
def test_values_agree_with_quantlib_options(firm):
    call = quantlib_option(firm, ql.PlainVanillaPayoff(ql.Option.Call, firm.debt))
    put = quantlib_option(firm, ql.PlainVanillaPayoff(ql.Option.Put, firm.debt))
    debt = firm.debt * math.exp(-firm.rate * firm.maturity) - put.value()
    # Both sides are closed forms, so only rounding separates them.
    close = {"rel": 1e-11}
    assert firm.equity == pytest.approx(call.value(), **close)
    assert firm.debt_value == pytest.approx(debt, **close)
    assert firm.spread == pytest.approx(math.log(firm.debt / debt) / firm.maturity - firm.rate)
    assert firm.default_probability() == pytest.approx(1 - call.itmCashProbability(), **close)
    assert firm.equity_volatility == pytest.approx(
        call.elasticity(firm.value) * firm.volatility, **close
    )


def test_real_world_default_probability_agrees_with_simulation():
    firm, drift, count = FIRMS[0], 0.08, 200_000
    shocks = np.random.default_rng(1).standard_normal(count)
    ends = 100 * np.exp((drift - 0.25**2 / 2) * 5 + 0.25 * math.sqrt(5) * shocks)
    expected = firm.default_probability(drift)
    assert abs(np.mean(ends < 70) - expected) < 4 * math.sqrt(expected * (1 - expected) / count)


def test_a_safe_firm_keeps_a_spread_under_its_default_probability():
    firm = MertonFirm(100, 0.1, 40, 1, 0.03)
    assert 0 < firm.spread < firm.default_probability() < 1e-18


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(0.03, 1.2), st.floats(1, 150), st.floats(0.1, 30), st.floats(-0.02, 0.12))
def test_the_firm_is_recovered_from_its_equity(volatility, debt, maturity, rate):
    firm = MertonFirm(100, volatility, debt, maturity, rate)
    assume(firm.equity > 0.01)
    found = MertonFirm.from_equity(firm.equity, firm.equity_volatility, debt, maturity, rate)
    assert (found.value, found.volatility) == pytest.approx((100, volatility), rel=1e-7)
    assert firm.equity + firm.debt_value == pytest.approx(100, rel=1e-12)


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf])
def test_impossible_inputs_are_named(bad):
    with pytest.raises(InputError, match="maturity"):
        MertonFirm(100, 0.2, 50, bad, 0.03)
    with pytest.raises(InputError, match="equity_volatility"):
        MertonFirm.from_equity(3, bad, 10, 1, 0.05)


def test_the_rate_must_be_a_number():
    with pytest.raises(InputError, match="rate must be a finite decimal, not nan"):
        MertonFirm(12, 0.2, 10, 1, float("nan"))
