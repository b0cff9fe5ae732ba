from datetime import date

import numpy as np
import pandas as pd
import pytest

from creditesg.bonds.discount import TabulatedCurve, YieldCurve
from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.treasury import FlatPaths, ParCurve, spot_yields
from creditesg.common.errors import InputError
from creditesg.lineage.step import StepContext
from tasks.bonds.ingest import price_date

AS_OF = pd.DataFrame({"as_of": [pd.Timestamp("2021-12-31")]})
TERMS = np.array([10.0, 30.0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: YieldCurve(TERMS, np.array([0.03])), "a yield for each"),
        (lambda: YieldCurve(TERMS, np.array([3.0, 4.0])), "yields as decimals"),
        (lambda: TabulatedCurve.from_par_yields(TERMS, np.array([0.01, 0.2])), "too steeply"),
        (lambda: ParCurve((), ()), "one or more tenors"),
        (lambda: ParCurve((2, 1), (0.03, 0.03)), "positive and rising"),
        (lambda: spot_yields(FlatPaths(0.03, 1, 1), [0.75]), "fall on coupon dates"),
        (lambda: read_bonds([], date(2021, 12, 31)), "No bond list was given"),
        (lambda: price_date.function(StepContext(None), date(2022, 1, 3), AS_OF), "after as_of"),
    ],
)
def test_what_makes_no_curve_or_list_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
