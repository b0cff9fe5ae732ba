"""An eigenvalue model with invented parameters, and histories simulated from it."""

from functools import cache

import numpy as np
import pandas as pd

from creditesg.common import streams
from creditesg.common.bundled import DATA
from creditesg.common.ratings import LETTERS
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.calibration import series_spreads
from creditesg.migration.eigenvalue.factors import FactorProcess
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.generator import TransitionMatrix, estimate_generator

DURATIONS = (9, 6.5, 6.5, 6.5, 4.7, 4, 3.2)


@cache
def agency_matrix():
    table = pd.read_csv(DATA / "published/sp_transitions_1981-2010.csv", index_col=0).to_numpy()
    return np.vstack([table / table.sum(axis=1, keepdims=True), np.eye(8)[7]])


@cache
def agency_generator():
    return estimate_generator(TransitionMatrix((*LETTERS, "D"), agency_matrix())).generator


def agency_basis():
    return Eigenbasis.of(agency_generator())


def invented_model(volatility=0.8, jump_rate=0.0, theta=0.6, pricing_theta=0.35):
    """`volatility` is each eigenvalue's deviation over its mean: the cap is idle under 0.25."""
    basis = agency_basis()
    means = np.array([-0.025, -0.065, -0.075, -0.085, -0.095, -0.105, -0.17])
    components = -np.linalg.qr(np.vander(np.linspace(-1, 1, 7), 3, increasing=True))[0]
    components *= -np.sign(components[0, 0])
    return EigenvalueModel(
        basis,
        means,
        -volatility * means,
        components,
        FactorProcess(theta, np.sqrt(2 * theta * np.array([6.4, 0.4, 0.2])), jump_rate, 2.0),
        pricing_theta,
        start=np.array([1.0, -0.3, 0.2]),
        premia=basis.eigenvalues - means,
        damping=0.4,
        recovery=0.4,
    )


def simulated(model, count, months, seed=1):
    scenarios = range(count)
    return model.simulate(seed, scenarios, streams.normals(seed, "credit", scenarios, months))


def invented_history(model, months, ratings=LETTERS, maturities=DURATIONS):
    """Simulated spreads, ending in December 2021."""
    dates = np.datetime64("2022-01") + np.arange(-months, 0)
    shape = (dates, tuple(ratings), np.array(maturities, dtype=float))
    blank = SpreadHistory(*shape, np.zeros((months, len(ratings))))
    return SpreadHistory(*shape, series_spreads(model, blank, simulated(model, 1, months - 1)[0]))


def one_month(basis_points=(40, 55, 80, 120, 190, 310, 850), ratings=LETTERS, years=DURATIONS):
    """A history of one month, by default of tight spreads."""
    month = np.array(["2021-12"], "datetime64[M]")
    return SpreadHistory(month, ratings, np.array(years, float), np.array([basis_points]) / 1e4)
