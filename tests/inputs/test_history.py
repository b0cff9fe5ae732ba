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


def texts(history):
    return " ".join(note.text for note in history.notes)


def test_a_blend_whose_series_share_no_month_is_refused():
    spreads = oas(a=[0.01, np.nan, np.nan, np.nan], b=[np.nan, 0.02, 0.02, 0.02])
    with pytest.raises(InputError, match="hy: a, b share no month"):
        fund_history(spreads, None, ["hy"], {"hy": Blend({"a": 0.5, "b": 0.5})})


def test_of_two_series_of_one_rating_the_longer_is_used():
    history = rating_history(oas(BBB=[np.nan, 0.02, 0.02, 0.02], BAMLC0A4CBBB=0.015))
    assert list(history.table["spread"]) == [0.015] * 4
    assert "The longest, BAMLC0A4CBBB, is used" in texts(history)


def test_a_spot_mean_less_a_month_end_par_yield_is_warned_of():
    yields = table("rate", {"HQMCB10YR": 0.03, "DGS10": 0.02})
    blend = Blend({"HQMCB10YR": 1}, {"HQMCB10YR": 10})
    history = fund_history(NO_OAS, yields, ["ig_long"], {"ig_long": blend})
    assert list(history.table["spread"]) == [0.01] * 4
    assert "a monthly mean and a month-end differ" in texts(history)
    assert "HQMCB10YR is a spot rate" in texts(history)


def test_the_nearest_tenor_stands_in_beyond_the_curve():
    yields = table("rate", {"corporate": 0.03, "DGS20": 0.02})
    blend = Blend({"corporate": 1}, {"corporate": 23})
    history = fund_history(NO_OAS, yields, ["ig_long"], {"ig_long": blend})
    assert list(history.table["spread"]) == [0.01] * 4
    assert "in 4 months, 2021-01 to 2021-04, the Treasury curve does not reach 23" in texts(history)


def test_a_month_end_yield_is_preferred_to_a_mean():
    history = treasury_history(table("rate", {"GS10": 0.021, "DGS10": [0.02, 0.02, 0.02, np.nan]}))
    assert list(history.table["rate"]) == [0.02, 0.02, 0.02, 0.021]
    assert "DGS10, GS10, which differ by up to 10 bp" in texts(history)


def test_yields_of_two_currencies_in_one_curve_are_warned_of():
    euro = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.PY_5Y"
    history = treasury_history(table("rate", {euro: 0.01, "DGS10": 0.02}))
    assert f"The euro area's {euro} and DGS10 are taken for one curve" in texts(history)


@pytest.mark.parametrize(
    ("name", "levels", "message"),
    [
        ("hy", [100, np.nan, 101, np.nan], "hy: its returns cover no whole month"),
        ("BAMLCC1A013YTRIV", 100, "BAMLCC1A013YTRIV is not used without BAMLC2A0C35Y's returns"),
    ],
)
def test_returns_that_cannot_make_a_history_are_warned_of(name, levels, message):
    given = pd.concat([returns("total_index", **{name: levels}), returns("volatility", VIX=0.2)])
    history = excess_history(given, NO_YIELDS, {"hy": 7, "ig_1_5": 3}, {})
    assert history.table.empty
    assert message in texts(history)


def test_returns_of_no_fund_are_refused():
    with pytest.raises(InputError, match="loans belongs to no fund"):
        excess_history(returns("excess_return", loans=0.01), NO_YIELDS, {"hy": 7}, {})
