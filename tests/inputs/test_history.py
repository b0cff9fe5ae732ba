import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from creditesg.common.errors import InputError
from creditesg.inputs.history.blends import Blend
from creditesg.inputs.history.returns import equity_history, excess_history
from creditesg.inputs.history.spreads import fund_history, rating_history
from creditesg.inputs.history.treasury import treasury_history

FUNDS = ["ig_1_5", "ig_5_10", "ig_long", "hy"]
MONTHS = pd.date_range("2021-01-31", periods=4, freq="ME", unit="ms")


def table(column, series):
    wide = pd.DataFrame(series, index=MONTHS.rename("date"), dtype=float).reset_index()
    return wide.melt("date", var_name="series", value_name=column).dropna()


def oas(**series):
    return table("spread", series)


def returns(measure, **series):
    return table("value", series).assign(measure=measure)


NO_OAS, NO_YIELDS = oas(x=0.0)[:0], table("rate", {"x": 0.0})[:0]


def by(history, key, column="spread"):
    return {name: part[column].tolist() for name, part in history.table.groupby(key, sort=False)}


def warnings(history):
    return " ".join(note.text for note in history.notes if note.level == "warning")


def test_names_and_known_codes_map_by_default():
    spreads = oas(BAMLC1A0C13Y=0.01, BAMLC2A0C35Y=0.02, BCR5TRUU=0.03, BAMLH0A1HYBB=0.04, odd=0.05)
    spreads = pd.concat([spreads, table("spread", {"High Yield OAS": 0.06, "Baa1": 0.07})])
    history = fund_history(spreads, None, FUNDS)
    assert by(history, "fund") == {"ig_1_5": [0.015] * 4, "ig_5_10": [0.03] * 4, "hy": [0.06] * 4}
    assert "used for nothing: odd." in warnings(history)
    assert by(rating_history(spreads), "rating") == {"BBB+": [0.07] * 4, "BB": [0.04] * 4}


def test_a_series_claimed_by_another_model_is_in_use():
    history = fund_history(oas(odd=0.01), None, FUNDS, claimed=["odd"])
    assert history.table.empty
    assert not history.notes


def test_half_a_default_blend_is_used_with_a_warning():
    assert "without BAMLC7A0C1015Y" in warnings(fund_history(oas(BAMLC8A0C15PY=0.02), None, FUNDS))


def test_a_blend_has_only_the_months_that_all_its_series_have():
    spreads = oas(x=0.01, y=[0.02, np.nan, 0.02, 0.05])
    history = fund_history(spreads, None, FUNDS, {"hy": Blend({"X": 0.25, "y": 0.75})})
    assert by(history, "fund") == {"hy": [0.0175, 0.0175, 0.04]}
    assert "1 months are left out" in warnings(history)
    [derivation] = history.derivations
    assert (derivation.name, derivation.value) == ("hy.history", 3)
    assert derivation.rows[0].where["series"] == ["x", "y"]


@pytest.mark.parametrize(
    ("spreads", "chosen", "message"),
    [
        (oas(odd=0.01), {}, "odd belongs to no fund or rating"),
        (oas(hy=0.01, LF98OAS=0.01), {}, "could be LF98OAS or hy. Set history.hy.series"),
        (oas(x=0.01), {"hy": Blend({"y": 1})}, "names y, but .* give x"),
    ],
)
def test_a_mapping_is_never_guessed(spreads, chosen, message):
    with pytest.raises(InputError, match=message):
        fund_history(spreads, None, FUNDS, chosen)


def test_the_treasury_is_interpolated_between_the_tenors_of_each_month():
    curve = {"2 Yr": 0.01, "DGS5": [0.04, np.nan, 0.04, np.nan], "10Y": [0.05, 0.05, 0.05, np.nan]}
    yields = table("rate", curve | {"corp": 0.06})
    history = fund_history(NO_OAS, yields, FUNDS, {"hy": Blend({"corp": 1}, {"corp": 4})})
    assert by(history, "fund") == {"hy": [0.03, 0.04, 0.03, 0.05]}
    assert "in 1 months, 2021-04 to 2021-04" in warnings(history)
    assert sorted(by(treasury_history(yields), "tenor", "rate")) == [2, 5, 10]


def test_a_bill_does_not_stand_in_for_a_bond():
    yields = table("rate", {"3 Mo": 0.01, "corp": 0.06})
    with pytest.raises(InputError, match=r"at 23 years, .* only tenors of 0\.25 years"):
        fund_history(NO_OAS, yields, FUNDS, {"hy": Blend({"corp": 1}, {"corp": 23})})


def test_monthly_means_are_called_so():
    yields = table("rate", {"HQMCB10YRP": 0.05, "GS10": 0.04})
    blend = Blend({"HQMCB10YRP": 1}, {"HQMCB10YRP": 10})
    assert "understate volatility" in warnings(fund_history(NO_OAS, yields, FUNDS, {"hy": blend}))


def test_excess_returns_are_preferred_as_given():
    both = pd.concat([returns("excess_return", hy=0.002), returns("total_index", LF98TRUU=100)])
    history = excess_history(both, NO_YIELDS, {"hy": 7}, {})
    assert by(history, "route", "excess_return") == {"given directly: hy": [0.002] * 4}


def test_a_total_return_index_is_less_a_par_treasury():
    index = returns("total_index", hy=[100, 102, np.nan, 103])
    yields = table("rate", {"7 Yr": [0.04, 0.045, 0.05, 0.05]})
    history = excess_history(index, yields, {"hy": 7}, {})

    start, days = ql.Date(15, 1, 2021), ql.Thirty360(ql.Thirty360.BondBasis)
    schedule = ql.MakeSchedule(start, ql.Date(15, 1, 2028), ql.Period(ql.Semiannual))
    bond = ql.FixedRateBond(0, 100, schedule, [0.04], days)
    price = bond.cleanPrice(0.045, days, ql.Compounded, ql.Semiannual, start)
    # No return is made across the gap. Histories are kept to 12 decimal places.
    [[route, [excess]]] = by(history, "route", "excess_return").items()
    assert excess == pytest.approx(0.02 - (price / 100 - 1 + 0.04 / 12), abs=1e-12)
    assert "7-year par Treasury" in route
    with pytest.raises(InputError, match="Add the Treasury's par yield curve"):
        excess_history(index, NO_YIELDS, {"hy": 7}, {})


def test_returns_follow_the_weights_of_the_same_indices_spreads():
    index = returns("excess_return", BAMLCC1A013YTRIV=0.01, BAMLCC2A035YTRIV=0.02)
    spreads = {"ig_1_5": Blend({"BAMLC1A0C13YEY": 0.8, "BAMLC2A0C35YEY": 0.2})}
    history = excess_history(index, NO_YIELDS, {"ig_1_5": 3}, spreads)
    assert by(history, "fund", "excess_return") == {"ig_1_5": [0.012] * 4}


def test_equity():
    index = returns("equity_index", SP500=[100, 110, 99, 99])
    history = equity_history(pd.concat([index, returns("volatility", VIXCLS=0.2)])).table
    np.testing.assert_allclose(history["log_return"], np.log([np.nan, 1.1, 0.9, 1]), atol=1e-12)
    assert history["volatility"].tolist() == [0.2] * 4
