from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from creditesg.migration.eigenvalue.calibration import series_spreads
from creditesg.migration.eigenvalue.repricing import out_of_order, repriced
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from tests.migration.eigenvalue.invented import invented_model, one_month, simulated

MATURITIES = np.arange(1, 361) / 12
MONTHS = {
    "tight": one_month(),
    "a crisis": one_month((340, 420, 560, 770, 1300, 1850, 3300)),
    "two maturities": one_month((60, 110, 170), ("A", "A", "BBB"), (2, 25, 5)),
}


def start_error(model, month):
    return np.abs(series_spreads(model, month, model.start[None]) - month.spreads).max()


@pytest.mark.parametrize("name", MONTHS)
def test_the_start_is_repriced_in_rating_order_with_no_negative_forward_spread(name):
    before = replace(invented_model(), start=np.array([-2.0, 0.8, 0.5]))
    assert start_error(before, MONTHS[name]) > 1e-3
    assert out_of_order(before)
    model = repriced(before, MONTHS[name])
    # Rounding alone.
    assert start_error(model, MONTHS[name]) < 1e-12
    spreads = model.spreads(model.start[None, None], 0, MATURITIES)[0]
    assert (np.diff(spreads, axis=0, prepend=0) > 0).all()
    assert (np.diff(spreads * MATURITIES)[:, ::3] > -1e-6).all()


def test_with_no_randomness_prices_are_those_of_a_matrix_exponential():
    still = replace(invented_model(volatility=1e-9), start=np.zeros(3))
    model, vectors = repriced(still, one_month()), still.basis.vectors
    now, then = model.shift(np.array([2.5, 9.5])).T
    expected = expm(7 * vectors * still.means @ np.linalg.inv(vectors)) @ then / now
    found = model.zero_prices(np.zeros((1, 31, 3)), 30, np.array([7.0]))
    assert found.ravel() == pytest.approx(expected, rel=1e-10)


def test_the_shift_fades_and_leaves_transitions_alone():
    before = invented_model()
    model, factors = repriced(before, one_month()), simulated(before, 5, 240)
    assert np.array_equal(model.transitions(factors, 0, 12), before.transitions(factors, 0, 12))
    faded, never = (each.spreads(factors, 240, MATURITIES) for each in (model, before))
    assert faded == pytest.approx(never, abs=1e-11)


def test_prices_stay_martingales_unless_the_shift_stands_still(monkeypatch):
    def largest_z():
        return max(abs(row.z) for row in martingale_tests(model, seed=1, scenarios=2000))

    model = repriced(invented_model(jump_rate=0.5), one_month())
    assert largest_z() < LARGEST_Z
    modes = type(model)._modes
    monkeypatch.setattr(type(model), "_modes", lambda self, years, month: modes(self, years, 0))
    assert largest_z() > LARGEST_Z


def test_spreads_that_are_out_of_order_are_kept_and_named():
    month = one_month((40, 85, 80, 120, 190, 310, 850))
    model = repriced(invented_model(), month)
    assert start_error(model, month) < 1e-12
    assert out_of_order(model) == [("AA", "A")]
    # AA is 30 bp above the ordered month's, and no curve should move by much more than that.
    ordered = repriced(invented_model(), one_month())
    ours, theirs = (m.spreads(m.start[None, None], 0, MATURITIES) for m in (model, ordered))
    assert np.abs(ours - theirs).max() < 2 * 30e-4
