from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from creditesg.bonds.treasury import TabulatedPaths
from creditesg.common.errors import InputError
from creditesg.market.correlation import Correlation
from creditesg.market.model import ACADEMY_CORRELATIONS, DRIVERS, Market
from creditesg.market.supplied import SuppliedMarket, SuppliedPaths, fit_recovery

SCENARIOS, MONTHS = range(400), 240
# Four standard errors of a variance, at 96,000 draws.
SAMPLING = 0.018


def vendor(pairs):
    """Simulated paths of another model, and the shocks that made them."""
    copula = replace(Market().copula, correlation=Correlation.from_pairs(DRIVERS, pairs))
    shocks = copula.shocks(11, SCENARIOS, MONTHS)
    paths = Market().paths(shocks)
    curves = TabulatedPaths((1.0, 20.0), paths.par_yields([1, 20]))
    return SuppliedPaths(curves, paths.equity_log_return, paths.equity_variance), shocks


def complete(paths, seed=1):
    return SuppliedMarket(Market(), fit_recovery([paths])).complete(paths, seed, SCENARIOS)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_the_credit_driver_gets_its_correlations_whatever_theirs_are_among_themselves():
    paths, true = vendor({("equity_return", "equity_volatility"): -0.68})
    market = complete(paths)
    assert market.credit_shock.var() == pytest.approx(1, abs=SAMPLING)
    for driver in ("equity_return", "equity_volatility", "rate_level"):
        # Recovered shocks differ from the true ones: the long rate's own volatility is hidden.
        expected = ACADEMY_CORRELATIONS["credit", driver]
        assert correlation(market.credit_shock, true[driver]) == pytest.approx(expected, abs=0.06)
    assert market.treasury is paths.treasury
    assert market.equity_log_return is paths.equity_log_return


def test_recovery_over_blocks_is_the_regression_over_all():
    paths, _ = vendor({})
    blocks = [
        SuppliedPaths(TabulatedPaths((1.0, 20.0), yields), None, None)
        for yields in np.split(paths.treasury.yields, [150])
    ]
    line = fit_recovery(blocks).lines["rate_level"]
    logs = np.log(paths.treasury.yields[:, 1])
    peer = sm.OLS(logs[:, 1:].ravel(), sm.add_constant(logs[:, :-1].ravel())).fit()
    expected = (*peer.params, peer.resid.std())
    assert (line.intercept, line.slope, line.deviation) == pytest.approx(expected, rel=1e-8)


def test_what_the_user_lacks_is_simulated_with_the_credit_driver():
    paths, _ = vendor({})
    market = complete(SuppliedPaths(paths.treasury, None, None))
    assert correlation(market.credit_shock, market.equity_shock) == pytest.approx(-0.6, abs=0.01)
    market = complete(SuppliedPaths(None, paths.equity_log_return, None))
    assert market.equity_variance is None
    measured = correlation(market.credit_shock, paths.equity_log_return)
    assert measured == pytest.approx(-0.6, abs=0.01)


def test_a_constant_curve_has_no_shock_to_depend_on():
    flat = SuppliedPaths(TabulatedPaths((20.0,), np.full((400, 1, MONTHS + 1), 0.03)), None, None)
    assert fit_recovery([flat]).lines == {}
    assert complete(flat).credit_shock.var() == pytest.approx(1, abs=SAMPLING)


def test_correlations_that_their_scenarios_rule_out_are_refused():
    paths, _ = vendor({("equity_return", "equity_volatility"): 0.7})
    with pytest.raises(InputError, match=r"eigenvalue.*equity_return with equity_volatility 0\.6"):
        complete(paths)


def test_credit_still_follows_rates_that_go_below_zero():
    moves = np.random.default_rng(1).normal(0, 0.002, (len(SCENARIOS), MONTHS))
    rates = np.full((len(SCENARIOS), 1, MONTHS + 1), 0.019)
    for month in range(MONTHS):
        rates[:, 0, month + 1] = 0.019 + 0.985 * (rates[:, 0, month] - 0.019) + moves[:, month]
    assert (rates < 0).mean() > 0.02
    market = complete(SuppliedPaths(TabulatedPaths((20.0,), rates), None, None))
    # A shock is a move times a weight w, which leaves E[w] / sqrt(E[w^2]) of its correlation.
    weight = 1 / np.maximum(rates, 0.01)
    kept = weight.mean() / np.sqrt((weight**2).mean())
    assert kept > 0.9
    expected = kept * ACADEMY_CORRELATIONS["credit", "rate_level"]
    assert correlation(market.credit_shock, moves) == pytest.approx(expected, abs=SAMPLING)
