import numpy as np
import pytest

from creditesg.market.model import Market
from creditesg.portfolio import risk
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.sensitivities import AS_RUN, sensitivity_table, varied_losses
from tests.portfolio.toys import FLAT, SAFE, ToyModel, bond_list, fixed_recovery, portfolio

SCENARIOS = range(300)


def losses(held, economy):
    table = varied_losses(held, economy, None, SCENARIOS)
    return table.pivot(index="scenario", columns="assumption", values="loss")


def test_each_change_is_the_model_with_that_one_assumption_worse():
    def model(swing=0.4, default=0.08):
        return Economy(FLAT, ToyModel(((1 - default, 0, default), SAFE[1]), swing=swing), 1, 12, 12)

    def loss(economy, recovery=0.4, shares=(0.2, 0.1)):
        credit = fixed_recovery(recovery, equity_share=shares[0], sector_share=shares[1])
        held = portfolio(bond_list(20), economy, credit=credit)
        return held, held.project(economy, SCENARIOS).loss

    held, unchanged = loss(model())
    varied = losses(held, model())
    by_hand = {
        AS_RUN: unchanged,
        "rates": unchanged,
        "downgrades": loss(model(default=0.1))[1],
        "recoveries": loss(model(), recovery=0.3)[1],
        "correlations": loss(model(), shares=(0.25, 0.125))[1],
    }
    for name, expected in by_hand.items():
        assert varied[name].to_numpy() == pytest.approx(expected), name
    safe = portfolio(bond_list(), model(default=0))
    wilder = safe.project(model(swing=0.5, default=0), SCENARIOS).loss
    assert losses(safe, model(default=0))["spreads"].to_numpy() == pytest.approx(wilder)


def test_rates_and_equity_move_a_quarter_further():
    economy = Economy(Market(), ToyModel(), 1)
    bond = bond_list(sector="Treasury", coupon=0.0, rating="AAA", maturity="2023-12-31")
    varied = losses(portfolio(bond, economy, equity=50.0), economy)
    paths = economy.market.simulate(1, SCENARIOS, 12)
    growth, yields = paths.equity_log_return.sum(axis=1), paths.par_yields([1])[:, 0]
    gain = 50 * (np.exp(1.25 * growth) - np.exp(growth))
    assert (varied[AS_RUN] - varied["equity"]).to_numpy() == pytest.approx(gain)
    # The bond is then a one-year zero of about 105, whose duration is about 1.
    loss = 0.25 * 102 * (yields[:, 12] - yields[:, 0])
    assert (varied["rates"] - varied[AS_RUN]).to_numpy() == pytest.approx(loss, rel=0.05, abs=1e-3)


def test_changes_are_ranked_and_those_with_no_effect_are_left_out():
    economy = Economy(FLAT, ToyModel(swing=0.5), 1)
    varied = varied_losses(portfolio(bond_list(issuers=100), economy), economy, None, SCENARIOS)
    table = sensitivity_table(varied, 0.9).set_index("assumption")
    assert set(table.index) == {AS_RUN, "spreads", "downgrades", "correlations", "recoveries"}
    changes = table.drop(AS_RUN)
    assert changes["var_change"].abs().is_monotonic_decreasing
    assert changes.eval("lower < var_change < upper").all()
    own = varied.query("assumption == 'spreads'")["loss"].to_numpy()
    # VaR is the 31st largest, and half of the 30 beyond it count on each side.
    assert table.at["spreads", "var"] == pytest.approx(np.sort(own)[-46:-15].mean())
    assert table.at["spreads", "tvar"] == risk.tail_value_at_risk(own, 0.9).value
