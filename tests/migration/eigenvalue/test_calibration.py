from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.migration.diagnostics import eigenvalue_residuals
from creditesg.migration.eigenvalue.calibration import fit_history, restarted, series_spreads
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.inversion import FIRM, imply_eigenvalues
from creditesg.migration.eigenvalue.real_world import fit_premia
from creditesg.migration.eigenvalue.settings import FitSettings
from tests.migration.eigenvalue.invented import (
    DURATIONS,
    agency_basis,
    agency_matrix,
    invented_history,
    invented_model,
    simulated,
)

NO_CONVEXITY = np.zeros((7, 8))


@pytest.fixture(scope="module")
def history():
    return invented_history(invented_model(), 120)


@pytest.fixture(scope="module")
def ice_history(real_file):
    sheets = pd.read_excel(real_file("ice_ratings_monthly.xlsx"), None, engine="calamine")
    spreads = np.column_stack([sheets[rating]["Spread"] / 100 for rating in LETTERS])
    months = sheets["A"]["Month"].to_numpy().astype("datetime64[M]")
    return SpreadHistory(months, LETTERS, np.array(DURATIONS), spreads)


def plain_spreads(basis, means, eigenvalues, years):
    """Each rating's spread at its own maturity, with theta 0.35 and no convexity."""
    reach = (1 - np.exp(-0.35 * years)) / 0.35
    growth = np.exp(np.outer(years, means) + np.outer(reach, eigenvalues - means))
    return -np.log((basis.survival_weights * growth).sum(axis=1)) / years


def test_stage_one_finds_what_scipys_bounded_solver_finds(history):
    # Noise puts some dates out of reach, so that the bound matters.
    noise = np.random.default_rng(1).lognormal(0, 0.2, history.spreads.shape)
    noisy = replace(history, spreads=history.spreads * noise)
    basis, scales = agency_basis(), noisy.spreads.mean(axis=0)
    implied = imply_eigenvalues(basis, noisy, 0.35, NO_CONVEXITY)
    assert implied.by_date.max() == 0
    for observed, found in zip(noisy.spreads[::4], implied.spreads[::4], strict=True):
        peer = least_squares(
            lambda d, observed=observed: (
                (plain_spreads(basis, implied.means, d, noisy.maturities) - observed) / scales
            ),
            implied.means,
            bounds=(-np.inf, 0),
        )
        # The ridge, which SciPy is not given, moves a spread by under 1% of its mean.
        assert (found - observed) / scales == pytest.approx(peer.fun, abs=0.01)


def test_far_spreads_stay_in_rating_order_when_history_is_not(history):
    swapped = replace(history, spreads=history.spreads[:, [2, 1, 0, 3, 4, 5, 6]] * [2, *[1] * 6])
    basis = agency_basis()
    implied = imply_eigenvalues(basis, swapped, 0.35, NO_CONVEXITY)
    far = [plain_spreads(basis, implied.means, d, np.full(7, 75.0)) for d in implied.by_date]
    # The order is a penalty, which leaves under a basis point.
    assert np.diff(far).min() > -1e-4


def test_stage_one_fits_the_published_curves_no_worse_than_the_published_fit():
    table = pd.read_csv(DATA / "published/index_spreads_2010-2011.csv")
    observed, theirs = table[["observed_pct", "published_fit_pct"]].to_numpy().T.reshape(2, 2, 8)
    months = np.array(["2010-12", "2011-09"], dtype="datetime64[M]")
    curves = SpreadHistory(months, LETTERS[:4] * 2, np.repeat([2.0, 10.0], 4), observed / 100)
    ours = 100 * imply_eigenvalues(agency_basis(), curves, 0.35, np.zeros((7, 9)), FIRM).spreads
    assert np.all(
        np.linalg.norm(ours - observed, axis=1) < np.linalg.norm(theirs - observed, axis=1)
    )


def first_residuals(fit):
    return eigenvalue_residuals(fit.model, pd.DataFrame(fit.history.with_gaps(fit.factors)))[0]


def test_calibration_recovers_the_model_that_made_the_history():
    truth, months = invented_model(volatility=0.2), 3000
    fit = fit_history(agency_basis(), invented_history(truth, months), FitSettings())
    assert fit.explained[2] > 0.9999
    assert fit.rms_errors.max() < 1e-4
    # Four standard errors of an Ornstein-Uhlenbeck process's speed, mean and deviation.
    years = months / 12
    assert fit.model.process.theta == pytest.approx(0.6, abs=4 * np.sqrt(2 * 0.6 / years))
    assert fit.model.means == pytest.approx(truth.means, rel=4 * 0.2 * np.sqrt(2 / 0.6 / years))
    deviations = truth.deviations * np.sqrt(truth.components**2 @ [6.4, 0.4, 0.2])
    assert fit.model.deviations == pytest.approx(deviations, rel=4 / np.sqrt(2 * 0.6 * years))
    assert first_residuals(fit).std(ddof=0) == pytest.approx(1, abs=4 / np.sqrt(2 * months))


def fitted_pricing_theta(pricing_theta, ratings, noise):
    truth = invented_model(volatility=0.4, pricing_theta=pricing_theta)
    history = invented_history(truth, 120, ratings * 2, np.repeat([2, 10], len(ratings)))
    errors = np.random.default_rng(1).lognormal(0, noise, history.spreads.shape)
    noisy = replace(history, spreads=history.spreads * errors)
    return fit_history(agency_basis(), noisy, FitSettings(theta=0.6)).model.pricing_theta


@pytest.mark.parametrize("pricing_theta", [0.15, 0.8])
def test_two_maturities_of_every_rating_reveal_the_pricing_speed(pricing_theta):
    # Without noise, only the gap between the sample's mean and the true one is left.
    assert fitted_pricing_theta(pricing_theta, LETTERS, 0) == pytest.approx(pricing_theta, rel=0.1)


@pytest.mark.parametrize("pricing_theta", [0.15, 0.8])
@pytest.mark.parametrize("ratings", [LETTERS, LETTERS[:4]])
def test_noisy_spreads_give_the_pricing_speed_as_roughly_as_the_manual_says(pricing_theta, ratings):
    assert 2 / 3 < fitted_pricing_theta(pricing_theta, ratings, 0.05) / pricing_theta < 3 / 2


def test_a_gap_is_not_joined_across(history):
    kept = np.r_[:50, 60:120]
    gapped = replace(history, months=history.months[kept], spreads=history.spreads[kept])
    fit = fit_history(agency_basis(), gapped, FitSettings())
    assert fit.pairs == 108
    assert np.flatnonzero(np.isnan(first_residuals(fit))).tolist() == list(range(49, 60))


def test_a_start_that_would_need_a_floor_is_refitted_and_stays_a_martingale(history):
    model, tight, years = invented_model(), np.array([-4.0, 0.5, 0.0]), np.array([1.0, 2.0, 10.0])
    assert model.prices(tight[None], years).max() > 1.002
    observed = series_spreads(model, history, tight[None])[0]
    moved = restarted(model, history, tight, observed)
    today = np.exp(-moved.spreads(moved.start[None, None], 0, years)[0] * years)
    assert 0.9999 < today.max() < 1
    values = moved.discounted_prices(1, range(10_000), 12, years)
    assert np.abs((values.mean(axis=0) - today) / values.std(axis=0)).max() < 4 / np.sqrt(10_000)
    assert np.array_equal(restarted(model, history, model.start, observed).start, model.start)


def test_premia_undo_the_bias_of_the_floors_on_fresh_scenarios():
    naive = invented_model(jump_rate=0.2)
    factors = simulated(naive, 4000, 240)
    before, after = (
        model.transitions(factors, 228, 240)[:, :-1, -1] - agency_matrix()[:-1, -1]
        for model in (naive, fit_premia(naive, agency_matrix()))
    )
    assert np.linalg.norm(after.mean(axis=0)) < np.linalg.norm(before.mean(axis=0)) / 2
    assert np.all(np.diff(after.mean(axis=0) + agency_matrix()[:-1, -1]) > 0)


@pytest.mark.parametrize(
    ("spoil", "settings", "message"),
    [
        (lambda h: h.until(h.months[34]), FitSettings(), "needs 36 months"),
        (lambda h: replace(h, ratings=("AA+", *LETTERS[1:])), FitSettings(), r"history for AA\+"),
        (lambda h: replace(h, spreads=h.spreads[1:]), FitSettings(), "a row per month"),
        (lambda h: replace(h, maturities=-h.maturities), FitSettings(), "positive years"),
        (lambda h: replace(h, ratings=("AAA", "A", *LETTERS[2:])), FitSettings(), "both A 6.5y"),
        (
            lambda h: replace(h, months=h.months + np.arange(len(h.months))),
            FitSettings(),
            "autocorrelation is nan",
        ),
        (
            lambda h: replace(
                h,
                spreads=np.column_stack(
                    [h.spreads[:, :-1], h.spreads[:, -1].mean() ** 2 / h.spreads[:, -1]]
                ),
            ),
            FitSettings(jump_rate=1),
            "is no credit shock",
        ),
        (lambda h: h, FitSettings(factors=8), "between 1 and 7"),
        (lambda h: replace(h, spreads=h.spreads * 1e4), FitSettings(), "Give decimals"),
        (lambda h: replace(h, spreads=h.spreads * [np.nan, *[1] * 6]), FitSettings(), "AAA 9y in"),
        (
            lambda h: replace(h, spreads=h.spreads * [0, *[1] * 6]),
            FitSettings(),
            "AAA 9y must vary",
        ),
        (lambda h: replace(h, months=h.months[::-1]), FitSettings(), "rising"),
        (
            lambda h: replace(h, spreads=np.outer(1 + 1.1 ** np.arange(-119, 1), h.spreads[0])),
            FitSettings(),
            "no speed of mean reversion",
        ),
    ],
)
def test_unusable_history_is_named(history, spoil, settings, message):
    with pytest.raises(InputError, match=message):
        fit_history(agency_basis(), spoil(history), settings)


def test_three_factors_fit_the_ice_history(ice_history):
    fit = fit_history(agency_basis(), ice_history, FitSettings())
    assert fit.explained[2] >= 0.97
    assert fit.rms_errors.max() < 0.0045
    # A separate implementation's figures, to the whole basis point; it leaves out convexity.
    assert fit.rms_errors * 1e4 == pytest.approx([21, 21, 26, 23, 6, 16, 39], abs=1.5)


def test_investment_grade_history_alone_gives_ordered_curves(ice_history):
    best = replace(
        ice_history,
        ratings=LETTERS[:4],
        maturities=ice_history.maturities[:4],
        spreads=ice_history.spreads[:, :4],
    )
    model = fit_history(agency_basis(), best, FitSettings()).model
    assert np.all(np.diff(model.spreads(np.zeros((1, 1, 3)), 0, np.array([5.0])).ravel()) > 0)


def test_year_twenty_is_no_further_from_the_agency_than_the_published_model(ice_history):
    fit = fit_history(agency_basis(), ice_history, FitSettings())
    model = fit_premia(fit.model, agency_matrix())
    factors = simulated(model, 4000, 240)
    defaults = model.transitions(factors, 228, 240)[:, :-1, -1]
    published = pd.read_csv(DATA / "published/eigenvalue_model_year20_transitions.csv")["D"] / 100
    agency = agency_matrix()[:-1, -1]
    assert np.abs(defaults.mean(axis=0) - agency).max() < np.abs(published - agency).max() < 0.009
    curves = model.spreads(factors, 240, np.array([2.0, 10.0]))
    slopes = np.diff(curves.mean(axis=0)).ravel()
    assert slopes[:2].min() > 0 > slopes[4:].max()
    assert np.all(np.diff(curves.std(axis=0)) < 0)
