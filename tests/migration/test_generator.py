from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import minimize

from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.reader import TransitionOptions, read_transitions
from creditesg.migration.chain import transition_matrices
from creditesg.migration.generator import Generator, Repair, TransitionMatrix, estimate_generator
from creditesg.migration.states import SpreadCurves, grade_weights, on_states, state_of
from tests.migration.published import POOLED, sp_matrix, vm20_curves, vm20_rows

REPAIRS = get_args(Repair)
# Invented. A reaches D in two steps but never within a year, which no generator can give.
UNEMBEDDABLE = TransitionMatrix(
    ("A", "BBB", "BB", "D"),
    np.array([[0.9, 0.08, 0.02, 0], [0.05, 0.8, 0.1, 0.05], [0, 0.1, 0.6, 0.3], [0, 0, 0, 1]]),
)


@pytest.mark.parametrize("repair", REPAIRS)
def test_the_generator_of_the_sp_matrix_is_valid_and_reproduces_it(repair):
    estimate = estimate_generator(sp_matrix(), repair)
    intensities = estimate.generator.intensities
    assert np.abs(intensities.sum(axis=1)).max() < 1e-12
    assert estimate.error == pytest.approx(
        np.abs(expm(intensities) - sp_matrix().probabilities).max()
    )
    assert estimate.error < 0.0005


def test_the_logarithm_has_the_published_eigenvalues_and_its_repairs_are_listed():
    estimate = estimate_generator(sp_matrix())
    published = [-0.714, -0.267, -0.167, -0.128, -0.094, -0.066, -0.014, 0]
    assert np.sort(np.linalg.eigvals(estimate.logarithm).real) == pytest.approx(published, abs=1e-3)
    assert {("AAA", "D"), ("B", "AAA"), ("CCC", "AA")} <= {cell[:2] for cell in estimate.repaired}


def test_quasi_optimisation_gives_the_nearest_valid_row():
    estimate = estimate_generator(UNEMBEDDABLE, "quasi_optimisation")
    for diagonal, row in enumerate(estimate.logarithm[:-1]):
        nearest = minimize(
            lambda x, row=row: ((x - row) ** 2).sum(),
            np.zeros(4),
            bounds=[(None if index == diagonal else 0, None) for index in range(4)],
            constraints={"type": "eq", "fun": np.sum},
            tol=1e-14,
        )
        assert estimate.generator.intensities[diagonal] == pytest.approx(nearest.x, abs=1e-7)


def test_the_adjustments_put_a_negative_intensity_where_they_say():
    diagonal = estimate_generator(UNEMBEDDABLE, "diagonal")
    aa, ab, abb, negative = diagonal.logarithm[0]
    assert negative < 0
    assert diagonal.generator.intensities[0] == pytest.approx([aa + negative, ab, abb, 0])
    share = -negative / (-aa + ab + abb)
    weighted = estimate_generator(UNEMBEDDABLE, "weighted").generator.intensities[0]
    assert weighted == pytest.approx([aa * (1 + share), ab * (1 - share), abb * (1 - share), 0])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.floats(1 / 12, 5), st.sampled_from(REPAIRS))
def test_any_generator_comes_back_from_its_matrix_at_any_horizon(seed, years, repair):
    moves = np.random.default_rng(seed).uniform(0, 0.1, (4, 4)) * (1 - np.eye(4))
    moves[-1] = 0
    generator = Generator(UNEMBEDDABLE.ratings, moves - np.diag(moves.sum(axis=1)))
    matrix = TransitionMatrix(generator.ratings, generator.matrix(years), years)
    found = estimate_generator(matrix, repair).generator
    assert found.intensities == pytest.approx(generator.intensities, abs=1e-10)


def test_uniformisation_agrees_with_the_matrix_exponential_even_without_eigenvectors():
    defective = np.array([[-0.3, 0.3, 0], [0, -0.3, 0.3], [0, 0, 0]])
    times = np.array([0, 1e-9, 1 / 12, 1, 30, 300, 3000])
    for intensities in (defective, estimate_generator(sp_matrix()).generator.intensities):
        expected = [expm(time * intensities) for time in times]
        assert transition_matrices(intensities, times) == pytest.approx(
            np.array(expected), abs=1e-12
        )


@pytest.mark.parametrize(
    ("intensities", "years", "cause"),
    [
        ([[-0.1, 0.1], [0, 0]], [1, -0.5], "none of them negative"),
        ([[-0.1, 0.1], [0, 0]], [np.nan], "finite years"),
        ([[-0.1, 0.1], [0, 0]], 1, "a list"),
        ([[0.9, 0.1], [0, 1]], [1], "rows sum to 0"),
        ([[0.1, -0.1], [0, 0]], [1], "nothing negative"),
        ([[-0.1, 0.1]], [1], "square"),
    ],
)
def test_uniformisation_refuses_what_it_would_get_wrong(intensities, years, cause):
    with pytest.raises(InputError, match=cause):
        transition_matrices(intensities, years)


def test_merging_sums_columns_and_weights_rows_by_issuers():
    states = {"A": "A", "BBB": "B", "BB": "B"}
    merged = UNEMBEDDABLE.merged(states, {"A": 5, "BBB": 30, "BB": 10})
    assert merged.ratings == ("A", "B", "D")
    assert merged.probabilities[:2].ravel() == pytest.approx([0.9, 0.1, 0, 0.0375, 0.85, 0.1125])


def test_high_yield_pools_its_grades_alike_in_the_matrix_and_the_curves():
    pooled = on_states(sp_matrix(), POOLED)
    assert pooled.probabilities[4, 5] == pytest.approx(
        0.5 * 0.0105 + 0.45 * 0.0532 + 0.05 * 0.3203, abs=1e-5
    )
    letters = vm20_curves(LETTERS).spreads
    assert letters[2, 0] == pytest.approx((73.08 + 81.23 + 98.73) / 3e4)
    assert vm20_curves().spreads[4] == pytest.approx([0.5, 0.45, 0.05] @ letters[4:])


def test_every_rating_finds_its_state_or_a_message():
    assert [state_of(POOLED, name) for name in ("AA-", "BBB-", "BB+", "C")] == [
        "AA",
        "BBB",
        "HY",
        "HY",
    ]
    assert state_of(LETTERS, "CC") == "CCC"
    with pytest.raises(InputError, match="no state for BB"):
        state_of(("A", "BBB"), "BB")
    with pytest.raises(InputError, match="no row for AAA, AA"):
        on_states(UNEMBEDDABLE, POOLED)
    with pytest.raises(InputError, match="no spread for AAA at 10 years"):
        SpreadCurves.from_table([row for row in vm20_rows() if row[1] < 10], POOLED)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[0.2, 0.8, 0], [0.7, 0.2, 0.1]], "negative eigenvalue"),
        ([[0.9, 0.1, 0], [0, 0, 1]], "zero eigenvalue. Only 0.0% of B issuers"),
        ([[0.9, 0.1, 0], [0, 0, 0]], "row B is empty"),
        ([[0.9, 0.2, 0], [0, 0.5, 0.5]], "row A sums to 1.1"),
        ([[0.9, np.nan, 0], [0, 0.5, 0.5]], "row A sums to nan"),
    ],
)
def test_a_matrix_with_no_generator_is_refused_with_the_cause(rows, cause):
    with pytest.raises(InputError, match=cause):
        estimate_generator(TransitionMatrix(("A", "B", "D"), np.array([*rows, [0, 0, 1.0]])))


def real_matrix(path, **options):
    reading = read_transitions([RawFile.from_path(path)], TransitionOptions(**options))
    return TransitionMatrix.from_entries(reading.table.itertuples(index=False))


@pytest.mark.parametrize(
    "name", ["tm_moodys_modifiers_21x21.csv", "tm_sp_cohort_1985-2015_with_NR.csv"]
)
@pytest.mark.parametrize("repair", REPAIRS)
def test_real_matrices_give_generators(real_file, name, repair):
    # The sparse one-year cohort needs the larger repairs, of about a point.
    assert estimate_generator(real_matrix(real_file(name)), repair).error < 0.02


def test_a_sparse_filing_shows_a_large_error_until_its_notches_are_merged(real_file):
    matrix = real_matrix(real_file("tm_sp_nrsro_1y_2025.csv"))
    merged = estimate_generator(on_states(matrix, LETTERS))
    assert estimate_generator(matrix).error > 0.1 > 5 * merged.error


def test_issuer_counts_weigh_the_grades_of_a_state():
    weights = grade_weights({"BB+": 10, "BB": 20, "B-": 5})
    assert (weights["BB"], weights["B"], weights["CCC"]) == (30, 5, 0)
