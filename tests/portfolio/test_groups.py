"""A row that stands for many issuers, against those issuers one by one and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from creditesg.portfolio import risk
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.issuers import CreditRisk
from creditesg.portfolio.projection import RISKS
from tests.portfolio.toys import FLAT, SAFE, ToyModel, bond_list, fixed_recovery, portfolio

DEFAULT = RISKS.index("default")


@pytest.mark.parametrize(
    ("settings", "step_months", "maturity"),
    [
        ({"policy": "hold"}, 3, "2027-06-30"),
        ({"policy": "hold"}, 12, "2022-07-31"),
        ({"policy": "hold_and_reset", "rebalance_months": 6, "cash": 100.0}, 6, "2022-12-31"),
    ],
)
def test_a_group_fares_as_its_issuers_do_one_by_one(settings, step_months, maturity):
    economy = Economy(FLAT, ToyModel(swing=0.5), 1, 24, step_months)
    credit = CreditRisk(recovery_correlation=0.3, recovery_link=0.5)
    terms = {"rating": "BBB", "maturity": maturity}
    apart, together = (
        portfolio(bonds, economy, credit=credit, **settings).project(economy, range(2000))
        for bonds in (bond_list(12, **terms), bond_list(issuers=12, market_value=1200.0, **terms))
    )
    # The two share their common factors, so gaps are paired. Four standard errors of each mean.
    for ours, theirs in (
        (together.risks.sum(axis=1), apart.risks.sum(axis=1)),
        (together.moves, apart.moves),
        ((together.loss - apart.loss.mean()) ** 2, (apart.loss - apart.loss.mean()) ** 2),
    ):
        gaps = ours - theirs
        assert (np.abs(gaps.mean(axis=0)) <= 4 * gaps.std(axis=0) / np.sqrt(2000) + 1e-9).all()


@pytest.mark.parametrize("issuers", [7, 200, 5000])
def test_independent_issuers_make_binomial_moves(issuers):
    economy = Economy(FLAT, ToyModel(), 1, 12, 12)
    credit = fixed_recovery(0.4, equity_share=0, sector_share=0)
    held = portfolio(bond_list(issuers=issuers, rating="BBB"), economy, credit=credit)
    moves = held.project(economy, range(2000)).moves[:, 2, 1:]
    within = np.random.default_rng(1).random(2000)
    for counts, chance in zip(moves.T, economy.model.rows[1], strict=True):
        law = stats.binom(issuers, chance)
        assert stats.kstest(law.cdf(counts) - within * law.pmf(counts), "uniform").pvalue > 0.001


@pytest.mark.parametrize("step_months", [1, 12])
def test_a_million_issuers_lose_vasiceks_share_whatever_the_step(step_months):
    """So a and b are one-year correlations. At 0.10, as independent months give, it is far less."""
    economy = Economy(FLAT, ToyModel(((0.98, 0, 0.02), SAFE[1])), 1, 12, step_months)
    held = portfolio(bond_list(issuers=1_000_000), economy)
    defaults = held.project(economy, range(2000)).moves[:, 1, -1] / 1e6
    chance = 1 - (1 - 0.02 * step_months / 12) ** (12 / step_months)
    factors = (stats.norm.ppf(chance) - np.sqrt(0.75) * stats.norm.ppf(defaults)) / np.sqrt(0.25)
    assert stats.kstest(factors, "norm").pvalue > 0.001


def test_single_issuers_end_the_year_alike_whatever_the_step():
    class Compounding(ToyModel):
        def transitions(self, factors, start, stop):
            return np.linalg.matrix_power(super().transitions(factors, 0, 1), stop - start)

    monthly = Economy(FLAT, Compounding(), 1, 24)
    held = portfolio(bond_list(20, rating=["A", "BBB"] * 10), monthly)
    lost = [
        held.project(each, range(100), np.arange(100)).by_holding[:, :, DEFAULT] < 0
        for each in (replace(monthly, months=12), replace(monthly, months=12, step_months=12))
    ]
    assert lost[0].sum() > 100
    assert np.array_equal(*lost)


def test_tail_value_at_risk_falls_as_issuers_grow():
    economy = Economy(FLAT, ToyModel(), 1, 12, 12)
    losses = (
        portfolio(bond_list(issuers=count), economy).project(economy, range(2000)).loss
        for count in (1, 3, 10, 30, 10_000)
    )
    tails = [risk.tail_value_at_risk(each, 0.98).value for each in losses]
    assert tails == sorted(tails, reverse=True)
    assert tails[-1] < 0.4 * tails[0]
