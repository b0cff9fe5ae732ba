import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.statespace.sarimax import SARIMAX

from creditesg.common.errors import InputError
from creditesg.funds.bond_fund import LogSpreadProcess
from creditesg.funds.spread_fit import fit_spreads

TRUE = {"beta": 0.03, "tau": 0.04, "sigma": 0.1}


def history(seed, months):
    shocks = TRUE["sigma"] * np.random.default_rng(seed).standard_normal(months)
    return TRUE["tau"] * np.exp(lfilter([1], [1, TRUE["beta"] - 1], shocks))


def test_agrees_with_statsmodels_regression():
    logs = np.log(spreads := history(1, 300))
    peer, fit = OLS(logs[1:], add_constant(logs[:-1])).fit(), fit_spreads(spreads)
    assert fit.beta == pytest.approx(1 - peer.params[1], rel=1e-10)
    assert fit.sigma == pytest.approx(np.sqrt(peer.ssr / 299), rel=1e-10)
    assert fit.log_likelihood == pytest.approx(peer.llf, rel=1e-10)
    # Maximum likelihood divides by n where least squares divides by n - 2.
    assert fit.beta_error == pytest.approx(peer.bse[1] * np.sqrt(297 / 299), rel=1e-8)


def test_a_gap_takes_the_exact_transition():
    spreads = history(2, 400)
    kept = np.setdiff1d(np.arange(400), [*range(50, 86), 200, 301, 302])
    fit = fit_spreads(spreads[kept], kept)
    logs = np.where(np.isin(np.arange(400), kept), np.log(spreads), np.nan)
    kalman = SARIMAX(logs, order=(1, 0, 0), trend="c")

    def likelihood(beta, tau, sigma):
        return kalman.loglikeobs([beta * np.log(tau), 1 - beta, sigma**2])[1:].sum()

    best = np.array([fit.beta, fit.tau, fit.sigma])
    assert fit.log_likelihood == pytest.approx(likelihood(*best), rel=1e-9)
    for step in np.vstack([np.eye(3), -np.eye(3)]):
        assert likelihood(*best * (1 + 1e-3 * step)) < fit.log_likelihood


@pytest.mark.parametrize("gaps", [False, True])
def test_long_histories_give_the_truth_and_errors_that_cover_it(gaps):
    trials, months = (150 if gaps else 600), np.arange(12_000)
    months = months[months % 10 > 2] if gaps else months
    fits = [fit_spreads(history(seed, 12_000)[months], months) for seed in range(trials)]
    for name, truth in TRUE.items():
        values, errors = (
            np.array([getattr(fit, key) for fit in fits]) for key in (name, f"{name}_error")
        )
        # An AR(1) fit overstates beta by about (1 + 3 phi) / n, as Kendall showed.
        bias = 4 / 12_000 if name == "beta" else 0
        assert abs(values.mean() - truth - bias) < 4 * values.std() / np.sqrt(trials)
        covered = np.mean(np.abs(values - truth) < 1.96 * errors)
        assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / trials)


def test_a_history_that_runs_away_has_no_level():
    fit = fit_spreads(0.01 * np.exp(0.01 * 1.05 ** np.arange(100)) * history(3, 100) ** 0.01)
    assert fit.beta < 0
    assert np.isnan(fit.tau)


@pytest.mark.parametrize("spreads", [[0.01] * 30, [0.01, 0.02], [0.01, -0.02] * 9])
def test_what_cannot_be_fitted_is_refused(spreads):
    with pytest.raises(InputError):
        fit_spreads(np.array(spreads))


def test_changing_the_speed_keeps_the_variance_and_gives_the_published_sigma():
    fitted = LogSpreadProcess(0.04, 0.03443, 0.10235)
    adjusted = fitted.with_reversion(0.03)
    assert adjusted.stationary_variance == pytest.approx(fitted.stationary_variance, rel=1e-14)
    assert adjusted.sigma == pytest.approx(0.09565, abs=5e-6)


@pytest.mark.parametrize(
    ("spreads", "months"),
    [
        (np.full((10, 10), 0.01), None),
        (np.linspace(0.01, 0.02, 10), [0, 1]),
        (np.linspace(0.01, 0.02, 10), np.arange(10) / 12),
        ([0.01, 0.02] * 5 + [np.inf], None),
        ([], None),
    ],
)
def test_what_is_not_one_series_is_not_fitted(spreads, months):
    with pytest.raises(InputError):
        fit_spreads(spreads, months)
