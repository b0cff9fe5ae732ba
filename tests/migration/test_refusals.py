"""Values that the migration library refuses, and what it says of them."""

from dataclasses import replace

import numpy as np
import pytest

from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.migration.funds import RatedFund
from creditesg.migration.generator import Generator, TransitionMatrix
from creditesg.migration.jlt import JarrowLandoTurnbull
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.percentile_targets import at_published_start
from tests.migration.published import (
    FUNDS,
    academy_targets,
    invented_modulated,
    sp_generator,
    vm20_curves,
)

TWO = ("A", "D")


def jlt(recovery=0.4):
    return JarrowLandoTurnbull.bootstrap(sp_generator(), vm20_curves(), recovery)


def prices_with_a_repeated_eigenvalue():
    generator = Generator(("A", "B", "D"), np.array([[-1.0, 1, 0], [0, -1, 1], [0, 0, 0]]))
    plain = {"premia": np.ones(2), "extra_losses": np.zeros(2), "recoveries": np.zeros(2)}
    return replace(invented_modulated(), generator=generator, **plain).spreads(
        np.ones((1, 1, 1)), 0, [1]
    )


REFUSED = {
    "horizon must be positive": lambda: TransitionMatrix(TWO, np.eye(2), 0),
    "row D must stay in D": lambda: TransitionMatrix(TWO, np.full((2, 2), 0.5)),
    "No issuer starts in A": lambda: TransitionMatrix(TWO, np.eye(2)).merged({"A": "A"}, {"A": 0}),
    "a column but no row for D": lambda: TransitionMatrix.from_entries([("A", "D", 1.0)]),
    "rows sum to 0": lambda: Generator(TWO, np.eye(2)),
    "row D must be zero": lambda: Generator(TWO, np.array([[-1.0, 1], [1, -1]])),
    "distinct and end with D": lambda: Generator(("D", "A"), np.zeros((2, 2))),
    "2 ratings do not label": lambda: Generator(TWO, np.zeros((3, 3))),
    "maturities from 1 to 30": lambda: RatedFund("long", {"A": 1}, 1, 31, 0.04),
    "shares that sum to 1": lambda: RatedFund("half", {"A": 0.5}, 1, 5, 0.04),
    "at least 0 and under 1": lambda: jlt(recovery=1),
    "not in month 6": lambda: jlt().discounted_prices(1, range(1), 6, np.array([2.0])),
    "not those of the generator": lambda: calibrate(
        sp_generator(), vm20_curves(LETTERS), academy_targets()
    ),
    "needs the published funds": lambda: at_published_start(vm20_curves(), FUNDS[:3]),
    "too few eigenvectors": prices_with_a_repeated_eigenvalue,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_value_is_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()
