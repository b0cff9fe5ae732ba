"""Each data check of a bond list has data that fails it."""

import pandas as pd
import pytest

from creditesg.lineage.derivation import DataError
from schemas.bonds.checks import bond_suite
from schemas.common.expectations import offending_rows


def test_each_faulty_bond_fails_its_own_check():
    nan = float("nan")
    sound = {"coupon": 0.12, "price": 40.0, "par": 100.0, "market_value": 51.0}
    sound |= {"yield_to_maturity": 0.4}
    faults = {
        "with no price": {"price": nan, "market_value": 0.051},
        "market value": {"market_value": 58.0},
        "yields": {"yield_to_maturity": 4.0},
    }
    bonds = pd.DataFrame([*(sound | fault for fault in faults.values()), sound])
    found = offending_rows(bond_suite("bonds", bonds.assign(id=[*faults, "sound"])))
    for row, start in enumerate(faults):
        assert [rows for name, rows in found.items() if name.startswith(start)] == [[row]]


def test_a_bond_worth_a_thousandth_of_its_par_stops_a_run_at_its_cells(calibrated, tmp_path):
    listing = tmp_path / "bonds.csv"
    listing.write_text("id,rating,par,market_value,coupon,maturity\nx,A,1000,1.01,4,2030-01-15\n")
    with pytest.raises(DataError, match=r"x has a par of 1,000, worth 1\.01") as stop:
        calibrated(f"portfolio.holdings='{listing}'")
    assert "cell C2" in str(stop.value)
