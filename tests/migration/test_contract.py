"""One set of tests for every migration model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.migration import models
from creditesg.migration.contract import first_breach, matrix_errors
from creditesg.migration.eigenvalue.repricing import repriced
from creditesg.migration.funds import KEY_MATURITIES, fund_paths
from creditesg.migration.interface import MigrationModel
from creditesg.migration.jlt import JarrowLandoTurnbull
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from creditesg.migration.user_model import build_user_model
from tests.migration.eigenvalue.invented import invented_model, one_month
from tests.migration.published import FUNDS, calibrated, simulated, sp_generator, vm20_curves

EXAMPLE = (DATA / "examples/migration/two_regimes.py").read_text()


def from_source(source):
    return build_user_model("mine.py", source.encode(), sp_generator(), vm20_curves())


BUILT_IN = {
    "modulated": lambda: calibrated().model,
    "modulated on letters": lambda: calibrated(states=LETTERS).model,
    "jlt_cir": lambda: calibrated(jump_rate=0).model,
    "jlt": lambda: JarrowLandoTurnbull.bootstrap(sp_generator(), vm20_curves()),
    "jlt exact": lambda: JarrowLandoTurnbull.exact(sp_generator(), vm20_curves()),
    "eigenvalue": lambda: invented_model(jump_rate=0.5),
    "eigenvalue shifted": lambda: repriced(invented_model(), one_month()),
}
MODELS = BUILT_IN | {"from a file": lambda: from_source(EXAMPLE)}


@cache
def built(name):
    return MODELS[name]()


def test_every_built_in_model_is_tested_here():
    assert set(models.MODELS) - set(BUILT_IN) == {"user"}


@pytest.mark.parametrize("name", MODELS)
def test_the_contract_holds(name):
    assert isinstance(built(name), MigrationModel)
    assert first_breach(built(name)) is None


@pytest.mark.parametrize("name", MODELS)
def test_every_matrix_of_thirty_years_is_valid(name):
    model = built(name)
    factors = simulated(model, 100, 360)
    for start, stop in [*((month, month + 1) for month in range(360)), (0, 360)]:
        least, row_error = matrix_errors(model.transitions(factors, start, stop))
        assert least >= 0
        assert row_error < 1e-12


@pytest.mark.parametrize("name", MODELS)
def test_months_chain_into_a_year(name):
    model = built(name)
    factors = simulated(model, 5, 12)
    halves = model.transitions(factors, 0, 5) @ model.transitions(factors, 5, 12)
    assert model.transitions(factors, 0, 12) == pytest.approx(halves, abs=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_a_bad_shock_never_helps_a_fund(name):
    model = built(name)
    calm, shocked = (model.simulate(1, range(1), np.full((1, 1), size)) for size in (0.0, 3.0))
    before, after = (fund_paths(model, FUNDS, factors) for factors in (calm, shocked))
    assert (after.spread >= before.spread).all()
    assert (after.excess_return <= before.excess_return).all()


@pytest.mark.parametrize("name", MODELS)
def test_a_funds_scenario_has_the_same_bits_in_any_chunk(name):
    factors = simulated(built(name), 70, 14)
    whole = fund_paths(built(name), FUNDS, factors)
    for rows in (slice(0, 1), slice(69, 70), slice(3, 40)):
        part = fund_paths(built(name), FUNDS, factors[rows])
        assert np.array_equal(part.spread, whole.spread[rows])
        assert np.array_equal(part.excess_return, whole.excess_return[rows])


@pytest.mark.parametrize("name", ["modulated", "eigenvalue"])
def test_a_funds_return_is_that_of_its_zeros_after_migration(name):
    model = built(name)
    factors, ratings = simulated(model, 3, 2), len(model.ratings)
    left = KEY_MATURITIES - 1 / 12
    bought = np.exp(-model.spreads(factors, 1, KEY_MATURITIES) * KEY_MATURITIES)
    sold = np.exp(-model.spreads(factors, 2, left) * left)
    moves = model.transitions(factors, 1, 2)[:, :-1]
    value = moves[:, :, :-1] @ sold + moves[:, :, -1:] * model.recoveries[:, None] * sold
    down = moves[:, :, :-1] * np.triu(np.ones((ratings, ratings)), 1)
    gaps = down.sum(axis=2, keepdims=True) * sold - down @ sold
    value -= getattr(model, "downgrade_penalty", 0) * gaps
    growth = [(fund.holdings(model.ratings) * value / bought).sum(axis=(1, 2)) for fund in FUNDS]
    found = fund_paths(model, FUNDS, factors).excess_return[:, :, 1]
    # Rounding alone, in some fifty terms of about 1.
    assert found == pytest.approx(np.log(growth).T, abs=1e-13)


@pytest.mark.parametrize("name", BUILT_IN)
def test_months_and_maturities_that_are_not_there_are_refused(name):
    model = built(name)
    factors = simulated(model, 2, 12)
    assert np.array_equal(model.spreads(factors, 3, [5]), model.spreads(factors, 3, np.ones(1) * 5))
    for start, stop in ((0, 13), (5, 4), (-3, 12)):
        with pytest.raises(InputError, match="months, 0 to 12"):
            model.transitions(factors, start, stop)
    for month, maturities, cause in ((-1, [1], "Month -1"), (13, [1], "13"), (0, [0], "positive")):
        with pytest.raises(InputError, match=cause):
            model.spreads(factors, month, maturities)
    with pytest.raises(InputError, match="one scenario"):
        model.transitions(factors[0], 0, 1)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_stored_model_gives_the_same_bits(name):
    model = built(name)
    restored = models.load_model(models.model_table(name.split()[0], model.entries()))
    first, second = (fund_paths(each, FUNDS, simulated(each, 4, 14)) for each in (model, restored))
    assert np.array_equal(first.excess_return, second.excess_return)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def build(", "def make(", "defines no function build"),
        ("CALM, CRISIS = 0.8, 2.5", "CALM, CRISIS = = 1", r"mine\.py, line 12: SyntaxError"),
        ("CALM, CRISIS = 0.8, 2.5", "raise SystemExit(0)", "line 12: SystemExit"),
        ("shock.shape[1]", "shock.shape[2]", "line 33: IndexError"),
        ("def transitions", "def moves", "it has no transitions"),
        ("return TwoRegimes(generator, curves)", "pass", "it has no ratings"),
        ("self.curves.ratings", "self.curves.ratings[::-1]", "best first"),
        ('("level",)', '"level"', "must be a tuple"),
        ("self.ratings), 0.4", "self.ratings), 40", "share from 0 to 1"),
        ("[:, :, None]\n", "\n", r"simulate gives the shape \(16, 25\)"),
        ("CRISIS, CALM)", "CRISIS, shock[0, 0])", "run with other scenarios"),
        ("CRISIS, CALM)", "CRISIS, months)", "when the horizon changes"),
        (
            "np.array(curves)",
            "np.array(curves) * np.nan",
            "spreads gives a value that is not finite",
        ),
        ("np.array(curves)", "np.array(curves) * len(factors) / 16", "other curves when"),
        ("CRISIS, CALM)", "2, 1)", "simulate must give a NumPy array of floats"),
        (
            "    def spreads(",
            "    def zero_prices(self, *_):\n        return 1.0\n\n    def spreads(",
            "zero_prices does not agree",
        ),
        ("axis=1) / 12", "axis=1) / len(factors)", "another matrix when"),
        ("intensities, years)", "intensities, years)[:, ::-1]", "leave default"),
        ("intensities, years)", "intensities, years)[:, 1:]", "transitions gives the shape"),
        ("np.array(curves)", "np.array(curves) * 100", "where decimals are due"),
        ("return transition_matrices", "return 100 * transition_matrices", "a row sum 99 from 1"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError, match=message):
        from_source(EXAMPLE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[:, :, None]\n", "[:, :25, None]\n", r"shape \(2, 25, 1\) where \(2, 41, 1\) is due"),
        ("months + 1)", "min(months, 30) + 1)", r"mine\.py, line 38: IndexError"),
        ("np.array(curves)", "np.array(curves) * (np.nan if month > 30 else 1)", "not finite"),
        ("        years = ", "        factors *= 1\n        years = ", "line 46: .* read-only"),
    ],
)
def test_a_fault_that_the_contracts_sample_misses_is_refused_when_it_shows(old, new, message):
    assert old in EXAMPLE
    model = from_source(EXAMPLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        fund_paths(model, FUNDS, simulated(model, 2, 40))


def test_a_files_optional_members_are_used():
    header = "from tests.migration.published import calibrated\n"
    built_in, wrapped = (
        built("modulated"),
        from_source(f"{header}build = lambda *_: calibrated().model"),
    )
    factors = simulated(built_in, 3, 4)
    assert martingale_tests(wrapped, 1, 20) == martingale_tests(built_in, 1, 20)
    assert wrapped.floors(factors).keys() == built_in.floors(factors).keys()
    first, second = (fund_paths(each, FUNDS, factors).excess_return for each in (built_in, wrapped))
    assert np.array_equal(first, second)


def test_a_starting_spread_floored_at_zero_does_not_fail_the_martingale_test():
    model = replace(invented_model(), start=np.array([-6.0, 0.0, 0.0]))
    rows = martingale_tests(model, seed=1, scenarios=2000)
    assert max(row.theory for row in rows) > 1
    assert max(abs(row.z) for row in rows) < LARGEST_Z
