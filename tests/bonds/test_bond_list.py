import pandas as pd
import pytest

from creditesg.bonds.bond_list import looks_public, odd_cover


def test_a_companys_treasury_is_no_government():
    issuers = ["US TREASURY N/B", "Acme Treasury ULC", "Acme Ltd", "Acme"]
    bonds = pd.DataFrame({"issuer": issuers, "sector": [None, "Paper", "Sovereign", None]})
    assert looks_public(bonds).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("liabilities", "expected"),
    [(-90.0, "count as income"), (0.09, "0.0009 times"), (9e4, "900 times")],
)
def test_liabilities_of_the_wrong_sign_or_unit_are_doubted(liabilities, expected):
    [note] = odd_cover(100.0, liabilities, "key")
    assert expected in note.text


def test_no_liabilities_or_fitting_ones_are_not():
    assert odd_cover(100.0, 0.0, "key") == odd_cover(100.0, 90.0, "key") == []
