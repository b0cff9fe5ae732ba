import numpy as np
import pytest

from creditesg.funds.bond_fund import BondFund, FrictionalCost, LogSpreadProcess
from creditesg.funds.model import FundModel
from creditesg.funds.stylized_facts import FundSeries, measure_facts


def test_facts_of_a_known_process_match_theory_even_with_gaps():
    beta, sigma, drift = 0.03, 0.02, 0.0002
    fund = BondFund(LogSpreadProcess(0.01, beta, sigma, 1.0), FrictionalCost(drift, 1, 0, 0), 7)
    rng = np.random.default_rng(1)
    shocks, noise = rng.standard_normal((2, 600, 600))
    batch = FundModel({"a": fund}).paths({"a": 0.01}, shocks, 0.03)
    spread, excess = batch.spread[:, 0], batch.excess_return[:, 0]
    spread[:, 300] = np.nan
    equity = np.pad(0.01 - 0.03 * shocks + 0.04 * noise, ((0, 0), (1, 0)))
    flat = np.full(spread.shape, 0.03)
    found = measure_facts({"a": FundSeries(7, spread, excess, flat)}, flat, equity)
    facts = {fact: value for fact, name, value in found if name == "a"}
    deviation = sigma / np.sqrt(2 * beta - beta**2)
    theory = {
        "reversion_years": 1 / (12 * beta),
        "mean_spread": 0.01 * np.exp(deviation**2 / 2),
        "crisis_multiple": np.exp(2.326 * deviation),
        "mean_cost": 12 * drift,
        "loss_concentration": 0.2,
        "equity_correlation": -0.6 * np.sqrt(1 - beta / 2),
        "repricing_variance_ratio": (1 - (1 - beta) ** 36) / (36 * beta),
    }
    # The least precise, the speed of reversion, has a standard error of 1.4%.
    assert {name: facts[name] for name in theory} == pytest.approx(theory, rel=0.04)
    assert not {"rate_correlation", "fund_correlation", "cost_variance_ratio"} & set(facts)
