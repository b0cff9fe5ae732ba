from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from creditesg.common import streams
from creditesg.common.errors import InputError
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.generator import Generator
from creditesg.migration.parameters import Parameters
from tests.migration.eigenvalue.invented import agency_generator, invented_model, simulated

MATURITIES = np.array([3.0, 5.0, 20.0])


def test_prices_are_sums_of_quantlibs_vasicek_bonds():
    model = invented_model()
    loadings = model.deviations[:, None] * model.components
    now = model.means + loadings @ model.start
    volatilities = np.sqrt(2 * 0.35 * loadings**2 @ [6.4, 0.4, 0.2])
    bonds = [
        [ql.Vasicek(-d, 0.35, -mean, sigma).discountBond(0.0, years, -d) for years in MATURITIES]
        for d, mean, sigma in zip(now, model.means, volatilities, strict=True)
    ]
    vectors = model.basis.vectors
    prices = vectors @ (np.linalg.solve(vectors, np.ones(7))[:, None] * bonds)
    spreads = model.spreads(model.start[None, None], 0, MATURITIES)[0]
    assert spreads == pytest.approx(-np.log(prices) / MATURITIES, rel=1e-10)


@pytest.mark.parametrize("jump_rate", [0.0, 0.8])
def test_discounted_prices_are_martingales(jump_rate):
    model = invented_model(jump_rate=jump_rate)
    values = model.discounted_prices(1, range(20_000), 36, MATURITIES)
    today = np.exp(-model.spreads(model.start[None, None], 0, MATURITIES)[0] * MATURITIES)
    assert np.abs((values.mean(axis=0) - today) / values.std(axis=0)).max() < 4 / np.sqrt(20_000)


@pytest.mark.parametrize(("step", "jump_rate"), [(1 / 12, 0.0), (0.25, 0.0), (0.25, 1.5)])
def test_uncapped_factors_have_their_exact_mean_and_variance(step, jump_rate):
    model, count = invented_model(volatility=0.01, jump_rate=jump_rate), 20_000
    shock = streams.normals(1, "credit", range(count), round(2 / step))
    ends = model.simulate(1, range(count), shock, step)[:, -1]
    jumps = np.array([jump_rate * 2.0**2 / 0.6, 0, 0])
    variance = (np.array([6.4, 0.4, 0.2]) + jumps) * (1 - np.exp(-2 * 0.6 * 2))
    gaps = ends - model.start * np.exp(-0.6 * 2)
    for errors in (gaps, gaps**2 - variance):
        assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() < 4 / np.sqrt(count)


def test_a_positive_shock_widens_every_spread():
    model = invented_model()
    calm, shocked = (model.simulate(1, range(1), np.array([[z]])) for z in (0.0, 2.0))
    assert np.all(model.spreads(shocked, 1, MATURITIES) > model.spreads(calm, 1, MATURITIES))


def test_full_damping_gives_back_the_agencys_matrix():
    model = replace(invented_model(), damping=0.0)
    matrices = model.transitions(simulated(model, 2, 30), 6, 30)
    assert matrices[1] == pytest.approx(expm(2 * agency_generator().intensities), abs=1e-12)


def test_a_month_is_the_floored_exponential_of_its_generator():
    model = invented_model()
    factors = simulated(model, 50, 1)
    for path, found in zip(factors, model.transitions(factors, 0, 1), strict=True):
        moves = model.deviations * (model.components @ path.mean(axis=0))
        eigenvalues = np.minimum(model.basis.eigenvalues + 0.4 * moves, 0)
        vectors = model.basis.vectors
        live = expm(vectors * eigenvalues @ np.linalg.inv(vectors) / 12)
        rows = np.maximum(np.column_stack([live, 1 - live.sum(axis=1)]), 0)
        assert found[:-1] == pytest.approx(rows / rows.sum(axis=1, keepdims=True), abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(0.01, 2), st.floats(0, 1), st.floats(0, 3), st.integers(0, 1000))
def test_every_matrix_is_stochastic_and_every_spread_finite(volatility, damping, jump_rate, seed):
    model = replace(invented_model(volatility, jump_rate), damping=damping)
    factors = simulated(model, 20, 24, seed)
    first, second = model.transitions(factors, 0, 1), model.transitions(factors, 1, 24)
    assert min(first.min(), second.min()) >= 0
    assert np.stack([first, second]).sum(axis=-1) == pytest.approx(1, abs=1e-12)
    assert model.transitions(factors, 0, 24) == pytest.approx(first @ second, abs=1e-12)
    spreads = model.spreads(factors, 24, MATURITIES)
    assert np.all(np.isfinite(spreads) & (spreads >= 0))


def test_the_cap_is_projected_back_and_counted():
    model = invented_model()
    innovations = model.process.innovations(
        1, "test", range(200), streams.normals(1, "credit", range(200), 36)
    )
    factors = model.paths(innovations)
    free = np.exp(-0.6 / 12) * factors[:, :-1] + innovations
    eigenvalues = model.means + model.deviations * (free @ model.components.T)
    capped = (np.minimum(eigenvalues, 0) - model.means) / model.deviations @ model.components
    assert factors[:, 1:] == pytest.approx(capped, abs=1e-12)
    bit = (eigenvalues > 0).any(axis=2).mean(axis=1)
    assert bit.mean() > 0.01
    assert model.floors(factors)["pricing eigenvalue capped at 0"] == pytest.approx(bit)


def test_floors_are_counted_where_their_zeros_show():
    model = invented_model(volatility=1.2)
    factors = simulated(model, 100, 24)
    floors = model.floors(factors)
    matrices = np.stack([model.transitions(factors, m, m + 1)[:, :-1] for m in range(24)], axis=1)
    watched = np.array([1.0, 5, 10, 30])
    spreads = np.stack([model.spreads(factors, m, watched) for m in range(1, 25)], axis=1)
    for name, zeros in [
        ("any probability floored at 0", matrices == 0),
        ("default probability floored at 0", matrices[..., -1:] == 0),
        ("spread or price floored at 0", (spreads == 0) | (spreads * watched > 27)),
    ]:
        assert zeros.any()
        assert floors[name] == pytest.approx(zeros.any(axis=(2, 3)).mean(axis=1))


def test_neither_chunks_nor_horizon_nor_storage_move_a_bit():
    model = invented_model(jump_rate=4.0)
    whole = simulated(model, 130, 120)
    stored = EigenvalueModel.from_parameters(Parameters(model.entries()))
    part = stored.simulate(1, range(97, 104), streams.normals(1, "credit", range(97, 104), 13))
    assert np.array_equal(part, whole[97:104, :14])
    assert np.array_equal(
        stored.spreads(part, 13, MATURITIES), model.spreads(whole, 13, MATURITIES)[97:104]
    )
    assert np.array_equal(stored.transitions(part, 1, 13), model.transitions(whole, 1, 13)[97:104])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[-1.1, 1, 0, 0.1], [0, -1.1, 1, 0.1], [1, 0, -1.1, 0.1]], "complex eigenvalue"),
        ([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1]], "cannot be told apart"),
        ([[0, 0, 0, 0], [0, -1, 1, 0], [0, 0, -2, 2]], "default can never be reached"),
    ],
)
def test_a_generator_without_real_distinct_eigenvalues_is_refused(rows, cause):
    generator = Generator(("A", "B", "CCC", "D"), np.array([*rows, [0.0] * 4]))
    with pytest.raises(InputError, match=cause):
        Eigenbasis.of(generator)


def test_a_zero_that_has_matured_has_no_discounted_price():
    with pytest.raises(ValueError, match="must not end before month 24"):
        invented_model().discounted_prices(1, range(1), 24, np.array([1.0]))
