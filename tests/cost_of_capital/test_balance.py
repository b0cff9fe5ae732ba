import numpy as np
import pytest

from creditesg.bonds.discount import YieldCurve
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.balance import CreditMarket
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import TwoStateModel

RISK_FREE = YieldCurve(np.array([1.0]), np.array([0.03]))
TERMS, AMOUNTS = np.arange(1, 41) - 0.4, np.full(40, 100.0)


def test_two_states_against_the_closed_form():
    market = CreditMarket.of(
        TwoStateModel(0.005, 0.002), CostOfCapital.constant(0.1), 0.05, RISK_FREE
    )
    term = np.array([10.1])
    held = 10.1 + np.expm1(-0.001 * 10.1) / 0.001
    value = 1.015**-20.2 * np.exp(-0.0025 * 10.1 - 0.1 * held)
    liabilities = market.liabilities("AA", term, np.ones(1))
    assert liabilities.value == pytest.approx(value)
    assert liabilities.capital_duration == pytest.approx(held)
    assert liabilities.liquidity == pytest.approx(value * -np.expm1(-0.001 * 10.1))
    assert liabilities.liquidity_sentiment == pytest.approx(value * -np.expm1(-0.05 * held))
    assets = market.matching_assets("AA", term, np.ones(1))
    assert assets.contagion == pytest.approx(value * 0.01)
    sentiment = assets.contagion_sentiment + assets.liquidity_sentiment
    assert sentiment == pytest.approx(value * -np.expm1(-0.05 * (held + 0.101)))
    assert market.asset_curve("AA").discount(term) == pytest.approx(value * np.exp(-0.0101))


def test_a_matched_insurer_is_left_with_contagion(paper_model):
    market = CreditMarket.of(paper_model, CostOfCapital(0.1, 0.15, 0.1, 0.5), 0.05, RISK_FREE)
    liabilities = market.liabilities("AA", TERMS, AMOUNTS)
    values = AMOUNTS * market.liability_curve("AA").discount(TERMS)
    matched, riskier = (market.assets(rating, TERMS, values) for rating in ("AA", "BBB"))
    assert liabilities.contagion == liabilities.contagion_sentiment == 0 < matched.contagion
    assert matched.liquidity == pytest.approx(liabilities.liquidity)
    assert matched.liquidity_sentiment == pytest.approx(liabilities.liquidity_sentiment)
    assert riskier.liquidity > 1.2 * liabilities.liquidity > 0


def test_no_silent_extrapolation_and_no_unknown_rating(paper_model):
    market = CreditMarket.of(paper_model, CostOfCapital.constant(0.1), 0.05, RISK_FREE, years=5)
    with pytest.raises(InputError, match="ends at 5 years"):
        market.liabilities("AA", TERMS, AMOUNTS)
    with pytest.raises(InputError, match="no rating AA-"):
        market.liability_curve("AA-")
