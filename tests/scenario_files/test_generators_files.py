"""Other programs' files in the shapes that they write. Every number is simulated or invented."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from creditesg.bonds.treasury import FlatPaths, TabulatedPaths
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.common.tenors import GOES_TENORS
from creditesg.scenario_files.layouts import goes_yield
from creditesg.scenario_files.reading.files import open_scenarios
from creditesg.scenario_files.reading.names import read_file_name
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.writing.rows import goes_table
from tests.scenario_files.generators import academy, acli, raw, rows, simulated
from tests.scenario_files.test_layouts import csv, invented

# Half a unit in the files' fifth decimal.
ROUNDING = 5.001e-6


def opened(files, **settings):
    """The set, its values by name, and its warnings."""
    found, notes = open_scenarios(files, ScenarioOptions(**settings))
    [block] = found.blocks()
    warnings = " ".join(note.text for note in [*notes, *block.notes] if note.level == "warning")
    return found, {str(series): values for series, values in block.values.items()}, warnings


def unused(found):
    return {column.name or column.file for column in found.columns if column.use == "unused"}


def assert_compounds_to(returns, wealth):
    np.testing.assert_allclose((1 + returns[:, 1:]).cumprod(axis=1), wealth[:, 1:], atol=ROUNDING)


@pytest.mark.parametrize("step", [1, 3, 6, 12])
def test_a_whole_folder_of_the_academys_generator_is_read_at_its_step(step):
    found, values, warnings = opened(raw(academy(step)))
    truth = {name: paths[:, ::step] for name, paths in simulated(360).items()}
    assert (found.step, found.months, warnings) == (step, 360, "")
    assert unused(found) == {
        f"{name}.csv"
        for name in (
            *("INT", "SMALL", "AGGR", "MONEY", "FIXED", "BALANCED", "UST_Z1", "UST_Z2", "UST_Z3"),
            *("InterestNormalDraws", "FundNormalDraws"),
        )
    }
    assert_compounds_to(values["equity_return"], truth["US"])
    assert_compounds_to(values["ig_long total_return"], truth["IG_Long"])
    assert_compounds_to(values["ig_5_10 government_return"], truth["GOV_5_10 government"])
    for name, tenor in (("treasury_3m", 0.25), ("treasury_20y", 20)):
        np.testing.assert_allclose(values[name], truth[tenor], atol=ROUNDING, rtol=0)


@pytest.mark.parametrize("step", [1, 12])
def test_a_whole_acli_folder_has_four_credit_funds(step):
    found, values, warnings = opened(raw(acli(step)))
    truth = {name: paths[:, ::step] for name, paths in simulated(360).items()}
    assert (found.step, found.months, warnings) == (step, 360, "")
    assert {series.fund for series in found.series} == {"", "ig_1_5", "ig_5_10", "ig_long", "hy"}
    assert unused(found) == {"MM", "GOV_1_5", "GOV_5_10", "GOV_Long", "MM.csv", "INT.csv"}
    np.testing.assert_allclose(values["hy spread"], truth["HY spread"], atol=ROUNDING, rtol=0)
    np.testing.assert_allclose(values["treasury_11y"], truth[11], atol=ROUNDING, rtol=0)
    assert_compounds_to(values["ig_1_5 total_return"], truth["IG_1_5"])
    assert_compounds_to(values["ig_long government_return"], truth["GOV_Long government"])


def test_the_files_of_2005_hold_monthly_factors_under_other_names():
    truth = simulated(360)
    wealth = {"ITGVT": truth["GOV_5_10 government"], "US": truth["US"], "INTL": truth["US"][::-1]}
    monthly = {name: w / np.pad(w[:, :-1], ((0, 0), (1, 0)), "edge") for name, w in wealth.items()}
    found, values, warnings = opened(raw({name: rows(paths) for name, paths in monthly.items()}))
    assert (unused(found), warnings) == ({"INTL.csv"}, "")
    for series, name in (("ig_5_10 government_return", "ITGVT"), ("equity_return", "US")):
        np.testing.assert_allclose(1 + values[series][:, 1:], monthly[name][:, 1:], atol=ROUNDING)


def test_two_copies_of_a_yield_must_agree():
    folder = academy(12) | {"UST_20y": rows(simulated(360)[20][:, ::12] + 0.0001)}
    with pytest.raises(InputError, match=r"UST.csv and UST_20y.csv both hold .* different sets"):
        opened(raw(folder))


@pytest.mark.parametrize(
    ("generator", "names"),
    [
        (academy, ["US"]),
        (academy, ["LTCORP", "INTGOV"]),
        (academy, ["UST_20y"]),
        (acli, ["CREDIT_SPREADS", "EXCESS_RETURNS"]),
        (acli, ["EXCESS_RETURNS"]),
    ],
)
def test_with_no_header_to_say_so_longer_steps_are_recognised_or_asked_about(generator, names):
    found, _, warnings = opened(raw(generator(12), *names))
    assert (found.step, "read as years" in warnings) == (12, True)
    # 30 years of quarters and of half-years, and 24 years, which could all be numbers of months.
    for step, months, setting in ((3, 360, "quarter"), (6, 360, "half_year"), (12, 288, "year")):
        files = raw(generator(step, months), *names)
        with pytest.raises(InputError, match=f'set check.step to .*"{setting}"'):
            opened(files)
        assert opened(files, step=setting)[0].months == months
    found, _, warnings = opened(raw(generator(1, 288), *names))
    assert (found.months, "read as months" in warnings) == (288, True)


def test_thirty_steps_that_move_like_months_are_asked_about():
    files = raw(academy(1, 30), "US")
    with pytest.raises(InputError, match="30 steps, and their moves are the size of 1 month"):
        opened(files)
    assert opened(files, step="month")[0].months == 30


def test_a_column_called_month_is_not_believed_against_the_moves():
    def called_month(step):
        return raw({"UST": re.sub("Year|Quarter", "Month", academy(step)["UST"])})

    with pytest.raises(InputError, match=r"30 steps.*They may not be months"):
        opened(called_month(12))
    assert opened(called_month(12), step="year")[0].months == 360
    assert "To state the step" in opened(called_month(3))[2]


def test_a_header_of_tenors_is_found_under_a_title_and_over_a_blank_line():
    text = "Simulated\n// Scenario;Year;0,25;20\n  \n1;0;0,01;0,03\n1;1;0,02;0,04\n"
    _, values, _ = opened(raw({"UST": text}))
    assert values["treasury_3m"].tolist() == [[0.01, 0.02]]


def test_months_that_count_in_twelves_are_years_and_a_setting_cannot_overrule_a_header():
    frame = pd.read_csv(io.StringIO(acli(12)["CREDIT_SPREADS"]))
    files = csv(frame.assign(Month=12 * frame["Month"]), "CREDIT_SPREADS.csv")
    found, values, _ = opened(files)
    assert (found.step, values["hy spread"].ravel().tolist()) == (12, frame["HY"].tolist())
    with pytest.raises(InputError, match=r"a year by the header of UST.csv, but a month by check"):
        opened(raw(academy(12), "UST"), step="month")


def test_each_years_own_factors_are_not_taken_for_cumulative_ones():
    wealth = simulated(360)["GOV_1_5 government"][:, ::12]
    factors = wealth / np.pad(wealth[:, :-1], ((0, 0), (1, 0)), "edge")
    _, values, _ = opened(raw({"STGOV": rows(factors)}), step="year")
    found = 1 + values["ig_1_5 government_return"]
    np.testing.assert_allclose(found[:, 1:], factors[:, 1:], atol=ROUNDING)


@pytest.mark.parametrize(
    ("file", "series", "rest"),
    [
        ("US set 2021 LTCORP.csv", "ig_long total_return", ""),
        ("INT_2021.CSV", "None", ""),
        ("ust_10 (2).csv", "treasury_10y", ""),
        ("UST_6m_US.csv", "treasury_6m", "us"),
        ("UST_20y_spot.csv", "treasury_20y", "spot"),
        ("IG 5-10.csv", "ig_5_10 total_return", ""),
        ("HY_spreads.csv", "hy total_return", "spreads"),
    ],
)
def test_a_files_name_is_matched_whole(file, series, rest):
    name = read_file_name(file, {})
    assert (str(name.series), name.rest) == (series, rest)


def test_an_unknown_file_or_fund_is_asked_about_and_the_setting_given_works():
    def setting(text):
        return dict(re.findall(r'check.names = \{ "(.+?)" = "(.+?)" \}', text))

    folder = acli(12)
    folder["CREDIT_SPREADS"] = folder["CREDIT_SPREADS"].replace('"MM"', '"Cash"')
    files = raw(folder | {"CPI": folder["US"]})
    with pytest.raises(InputError, match=r"CPI.csv: has no header") as refusal:
        opened(files)
    names = setting(str(refusal.value))
    _, _, warnings = opened(files, names=names)
    found, _, warnings = opened(files, names=names | setting(warnings))
    assert (warnings, unused(found) >= {"Cash", "CPI.csv"}) == ("", True)


def test_a_fund_of_a_tidy_file_can_be_dismissed():
    text = "scenario,month,fund,spread\n1,0,cash,0\n1,0,hy,.04\n1,1,cash,0\n1,1,hy,.05\n"
    files = [RawFile.from_bytes("set.csv", text.encode())]
    assert "read as credit funds, though not among" in opened(files)[2]
    _, values, _ = opened(files, names={"cash": "unused"})
    assert {name: paths.tolist() for name, paths in values.items()} == {"hy spread": [[0.04, 0.05]]}


def test_goes_spot_yields_are_written_to_compound_continuously():
    flat = goes_table(replace(invented(), treasury=FlatPaths(0.05, 12, 24)), pytest.fail)
    for tenor in GOES_TENORS:
        assert flat[goes_yield(tenor, "Coupon")][0].as_py() == 0.05
        # Half a unit in the eighth decimal.
        spot = flat[goes_yield(tenor, "Spot")][0].as_py()
        assert spot == pytest.approx(2 * np.log(1.025), abs=5e-9)


def test_goes_spot_yields_agree_with_quantlibs_bootstrap_and_are_read_back_as_par():
    today, basis = ql.Date(15, 1, 2021), ql.Thirty360(ql.Thirty360.BondBasis)
    ends = np.broadcast_to(np.array([0.02, 0.05])[:, None], (12, 2, 25))
    dates = [today + ql.Period(6 * half, ql.Months) for half in range(61)]
    coupons = np.interp(np.arange(61) / 2, (1, 30), (0.02, 0.05))
    price = ql.QuoteHandle(ql.SimpleQuote(100))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        bonds = [
            ql.FixedRateBondHelper(
                price, 0, 100, ql.Schedule(dates[: n + 1]), [coupons[n]], basis, ql.Unadjusted
            )
            for n in range(1, 61)
        ]
        curve = ql.PiecewiseLogLinearDiscount(today, bonds, basis)
        spots = np.array([curve.zeroRate(n / 2, ql.Continuous).rate() for n in range(1, 61)])
    expected = {years: spots[2 * years - 1] for years in (1, 5, 20, 30)}
    interpolation = np.abs(np.interp(range(60), range(1, 60, 2), spots[1::2]) - spots)
    block = replace(invented(), treasury=TabulatedPaths((1.0, 30.0), ends))
    frame = goes_table(block, pytest.fail).to_pandas()
    _, values, warnings = opened(csv(frame.loc[:, ~frame.columns.str.endswith("Coupon")]))
    assert "worked out from the spot yields" in warnings
    for years, spot in expected.items():
        assert frame[goes_yield(years, "Spot")][0] == pytest.approx(spot, abs=5e-9)
        # Spots between whole years are interpolated. An error e in them moves the annuity, and so
        # the par yield, by a share of at most e times the years. The file has eight decimals.
        par = coupons[2 * years]
        bound = par * years * interpolation[: 2 * years].max() + 1e-8
        assert values[f"treasury_{years}y"][0, 0] == pytest.approx(par, abs=bound)


def test_every_column_of_the_naics_header_is_known(real_file):
    names = real_file("goes_header_2022_field_test.txt").read_text().splitlines()
    frame = pd.DataFrame(0.001, range(361), names).assign(Scen=1, TIME=range(361))
    frame.iloc[0] = [1, 0, *[0.0] * 100]
    found, values, warnings = opened(csv(frame))
    # 33 yields, 7 bond funds, 4 excess returns and 3 series of equity; 33 spots and 9 other funds.
    assert (warnings, len(values), len(unused(found))) == ("", 33 + 2 * 7 + 4 + 3, 33 + 18)
