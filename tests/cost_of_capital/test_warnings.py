from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.cost_of_capital.calibration import Calibration, Fit
from creditesg.cost_of_capital.fit_checks import fit_warnings, path_and_errors
from creditesg.cost_of_capital.market_prices import bond_quotes, index_curves, spread_quotes
from creditesg.cost_of_capital.offset import total_capital
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spread_tables import matrix_warnings

DAY = pd.Timestamp("2021-12-31")
DATES = np.array([DAY], "datetime64[D]")


@pytest.fixture
def failed_fit(paper_model):
    """One date, whose price of exp(-1) is below the recovery of a half."""
    quotes = Quotes.of_spreads(DATES, ["AA"], [10], [0.1])
    fit = Fit(DATES, costs=np.zeros(1), errors=np.array([-0.03]))
    return Calibration(paper_model, CostOfCapital(0), 0.05, {"AA": 0.1}, (), fit, False), quotes


def test_each_fault_of_a_fit_has_its_warning(failed_fit):
    starts = [
        "The fit of the cost of capital did not settle",
        "AAA, A, BBB, BB, B, CCC have no prices",
        "No cost of capital above 0 and below 2000% fits 2021-12-31. Spreads there",
        "1 prices of AA are below what the recovery alone would pay",
        "No AA price reaches past 10 years",
    ]
    for note, start in zip(fit_warnings(*failed_fit, DAY, "AA"), starts, strict=True):
        assert note.text.startswith(start)


def test_one_date_leaves_nothing_to_hold_out(failed_fit):
    notes = []
    path, errors = path_and_errors(*failed_fit, 0.3, refit=None, notes=notes)
    assert "no out-of-sample test. No prices are held out" in notes[0].text
    assert path["out_of_sample_cost"].isna().all()
    assert errors["rms_error"].tolist() == pytest.approx([0.03, 0.03])


def test_index_spreads_take_the_stated_term_or_the_usual_one():
    history, notes = pd.DataFrame({"date": DAY, "rating": ["AA", "B"], "spread": 0.01}), []
    assert index_curves(history, {"AA": 8.0}, notes)["term"].tolist() == [8, 4]
    assert "due in 4 years (B)" in notes[0].text
    with pytest.raises(InputError, match=r"terms names CCC, but inputs\.oas has spreads for AA, B"):
        index_curves(history, {"CCC": 3.0}, notes)


def test_a_rating_that_the_matrix_lacks_is_not_fitted(paper_model):
    model = replace(paper_model, ratings=("AA",), intensities=np.array([[-0.01]]))
    curves = pd.DataFrame({"date": DAY, "rating": ["AA-", "B"], "term": 5.0, "rate": 0.01})
    notes = []
    quotes, ratings = spread_quotes(curves, model, notes)
    assert (quotes.ratings.tolist(), ratings) == (["AA"], ["AA-"])
    assert "has no B: those quotes are not fitted" in notes[0].text


def test_bond_prices_need_a_treasury_curve(paper_model):
    with pytest.raises(InputError, match="prices of 2021-12-31 need that day's Treasury curve"):
        bond_quotes(DAY, pd.DataFrame(), pd.DataFrame(), paper_model, [])


def test_a_faulty_matrix_shows_in_its_spreads():
    spreads = pd.DataFrame(
        {"rating": ["AAA", "AA"], "best_estimate": [0, 0.001], "contagion_capital": [0, -0.001]}
    )
    negative, safe = matrix_warnings(spreads)
    assert "Contagion capital is negative for AA," in negative.text
    assert "AAA can never reach default" in safe.text


def test_a_gain_under_one_shock_pays_for_no_other():
    capital = pd.DataFrame(
        [("contagion", 5, 0, 5), ("liquidity", 2, 6, -4)],
        columns=["risk", "assets", "offset", "net"],
    )
    assert total_capital(capital).to_dict() == {"assets": 7, "offset": 2, "net": 5}
