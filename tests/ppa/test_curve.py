from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.bonds.discount import YieldCurve
from creditesg.common.errors import InputError
from creditesg.ppa import curve as ppa
from creditesg.ppa.selection import review_selection, select_bonds

TODAY = date(2021, 6, 15)
PLAIN = {
    **{"rating": "AA-", "maturity": "2031-06-15", "coupon": 0.04, "price": 100.0},
    **{"amount_outstanding": 250e6, "coupon_type": None, "day_count": None},
    **dict.fromkeys(["yield_to_maturity", "frequency", "put", "sinking_fund"], np.nan),
}


def bond_list(*changes):
    table = pd.DataFrame([PLAIN | change for change in changes])
    return table.assign(maturity=pd.to_datetime(table["maturity"]))


def test_ryan_labs_worked_example():
    cells = [(0.9182, 1.5115), (2.2555, 1.9678), (4.452, 2.9418), (8.3827, 4.2038)]
    cells.append((25.5942, 5.4501))
    points = [ppa.Point(name, t, y / 100) for name, (t, y) in zip(ppa.CELLS, cells, strict=True)]
    curve = ppa.curve_through(ppa.with_short_end(points, 0.005389, 0.009733, 0.009733))
    # Half the last printed digit.
    expected = np.array([(0.25, 0.5389), (0.8341, 1.2424), *cells[1:]])
    assert np.column_stack([curve.terms, 100 * curve.yields]) == pytest.approx(expected, abs=5e-5)
    assert curve.at(50) == pytest.approx(0.054501)


def test_every_exclusion_has_its_reason():
    cases = [
        ({}, ""),
        ({"maturity": "2021-12-15"}, ""),
        ({"maturity": "2051-06-15", "rating": "A-"}, ""),
        ({"maturity": "2021-06-15"}, "matured"),
        ({"maturity": "2021-12-14"}, "under 0.5 years to run"),
        ({"maturity": "2051-06-16"}, "over 30 years to run"),
        ({"rating": None}, "no rating"),
        ({"rating": "BBB+", "put": 1.0}, "rated below A; put"),
        ({"amount_outstanding": 249e6}, "under 250 million outstanding"),
        ({"amount_outstanding": np.nan}, "no amount outstanding"),
        ({"coupon_type": "floating"}, "coupon not fixed"),
        ({"coupon": 0.0, "frequency": 0.0}, "zero coupon"),
        ({"frequency": 1.0}, "coupon not semi-annual"),
        ({"sinking_fund": 1.0}, "sinking fund"),
        ({"price": np.nan}, "no price or yield"),
        ({"price": np.nan, "yield_to_maturity": -0.003}, ""),
    ]
    selection = select_bonds(bond_list(*(change for change, _ in cases)), TODAY)
    assert selection.reasons.tolist() == [reason for _, reason in cases]
    assert selection.yields == pytest.approx([0.04, 0.04, 0.04, -0.003])


def test_a_list_without_amounts_needs_equal_weights_asked_for():
    bonds = bond_list({"amount_outstanding": np.nan})
    with pytest.raises(InputError, match='weights = "equal"'):
        select_bonds(bonds, TODAY)
    assert select_bonds(bonds, TODAY, equal_weights=True).amounts.tolist() == [1.0]


def test_an_empty_selection_says_why():
    with pytest.raises(InputError, match=r"2 bonds.*matured: 1; rated below A: 1"):
        select_bonds(bond_list({"maturity": "2020-01-01"}, {"rating": "BB"}), TODAY)


def test_weights_and_cells_by_hand():
    shares = ppa.rating_shares(["A", "A", "AA", "AAA"], np.array([300.0, 100, 7, 9]))
    assert shares == pytest.approx([1 / 4, 1 / 12, 1 / 3, 1 / 3])
    terms, yields = np.array([0.5, 7, 14, 30]), np.array([0.01, 0.02, 0.04, 0.05])
    basket = ppa.Basket(terms, yields, np.array([0.49, 4, 9, 16]), shares)
    assert basket.weights == pytest.approx(np.array([18, 3, 8, 6]) / 35)
    first, middle, last = basket.points()
    assert (first.name, middle.name, last.name) == ("0.5-1.5", "7-15", "15-30")
    assert (middle.term, middle.rate) == pytest.approx((133 / 11, 0.38 / 11))


def test_an_empty_rating_and_an_empty_first_cell():
    assert ppa.rating_shares(["A", "AA"], np.array([1.0, 9])) == pytest.approx([0.5, 0.5])
    curve = ppa.curve_through(ppa.with_short_end([ppa.Point("3-7", 5, 0.04)], 0.01, 0.02, 0.03))
    assert curve.terms.tolist() == [0.25, 0.75, 5]
    assert curve.yields == pytest.approx([0.01, 0.025, 0.04])


@pytest.mark.parametrize("treasury", [0.05, 0.0, -0.005])
def test_treasuries_take_half_from_ten_years_and_all_from_twenty(treasury):
    terms = np.array([9.5, 10, 19.5, 20])
    basket = ppa.Basket(terms, np.full(4, 0.06), terms / 2, np.full(4, 0.25))
    mixed = basket.investable(YieldCurve(np.array([10.0]), np.array([treasury])))
    assert 4 * mixed.shares == pytest.approx([1, 0.5, 0.5, 0, 0, 0.5, 0.5, 1])
    annuity = sum(0.5 * (1 + treasury / 2) ** -period for period in range(1, 41))
    assert mixed.durations[-1] == pytest.approx(annuity)
    assert mixed.yields[-1] == treasury


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(
        st.tuples(st.floats(0.5, 30), st.floats(-0.02, 0.1), st.sampled_from(["A", "AA", "AAA"])),
        min_size=1,
        max_size=12,
    )
)
def test_the_linear_curve_stays_among_its_bonds(bonds):
    terms, yields, grades = map(np.array, zip(*bonds, strict=True))
    basket = ppa.Basket(terms, yields, 0.8 * terms, ppa.rating_shares(grades, 1 + terms))
    rates = ppa.curve_through(basket.points()).at(np.arange(51))
    assert yields.min() - 1e-12 <= rates.min() <= rates.max() <= yields.max() + 1e-12


def test_a_government_among_the_bonds_is_warned_of_and_two_currencies_are_refused():
    company = {"id": "a", "issuer": "Acme", "sector": "Industrial", "currency": "USD"}
    bonds = bond_list(company, company | {"id": "b", "sector": "Sovereign"})
    notes = review_selection(select_bonds(bonds, TODAY), equal_weights=False)
    assert notes[-1].text.startswith("b look like government bonds")
    mixed = select_bonds(bonds.assign(currency=["USD", "EUR"]), TODAY)
    with pytest.raises(InputError, match="several currencies, USD, EUR"):
        review_selection(mixed, equal_weights=False)
