"""Which day's Treasury curve rates start from. The yields are invented."""

import pytest

from creditesg.audit.explanation import explain
from creditesg.common.errors import InputError
from creditesg.market.table import market_from_table
from tests.partial_runs import run_for

YIELDS = """date,1 Yr,20 Yr
2023-07-31,5.0,4.0
2023-08-31,5.1,4.1
2023-09-21,5.2,4.2
2023-09-22,5.3,4.3
2023-09-25,5.4,
2023-09-26,5.5,4.5
2023-09-27,,
"""


@pytest.mark.parametrize(
    ("as_of", "expected", "cell", "warned"),
    [
        ("2023-09-22", (0.053, 0.043), "C5", False),
        ("2023-09-25", (0.053, 0.043), "C5", False),
        ("2023-09-27", (0.055, 0.045), "C7", False),
        ("2023-09-15", (0.051, 0.041), "C3", True),
        ("2023-08-31", (0.051, 0.041), "C3", False),
    ],
)
def test_it_is_the_latest_whole_one_up_to_as_of(
    shared_workspace, tmp_path, as_of, expected, cell, warned
):
    (path := tmp_path / "invented_yields.csv").write_text(YIELDS)
    settings = (f"as_of={as_of}", f"inputs.yields='{path}'", "read.yields.unit=percent")
    run = run_for(shared_workspace, ["market_parameters"], *settings)
    start = market_from_table(run.table("market_parameters")).treasury.start
    assert start.yields == pytest.approx(expected)
    [rows] = explain(run, "start_curve.20y").tree.rows
    assert [source.cells for source in rows.sources] == [[cell]]
    assert any(note["level"] == "warning" for note in run.steps[-1].notes) == warned


@pytest.mark.parametrize(("as_of", "long_rate"), [("2023-09-03", 0.041), ("2023-09-30", 0.042)])
def test_a_months_yield_dated_its_first_is_not_known_until_its_end(
    shared_workspace, tmp_path, as_of, long_rate
):
    monthly = "date,1 Yr,20 Yr\n2023-07-01,5.0,4.0\n2023-08-01,5.1,4.1\n2023-09-01,5.2,4.2\n"
    (path := tmp_path / "invented_yields.csv").write_text(monthly)
    settings = (f"as_of={as_of}", f"inputs.yields='{path}'", "read.yields.unit=percent", "ppa={}")
    run = run_for(shared_workspace, ["market_parameters", "ppa_treasury"], *settings)
    start = market_from_table(run.table("market_parameters")).treasury.start
    assert [start.yields[-1], run.table("ppa_treasury")["rate"].iloc[-1]] == pytest.approx(
        [long_rate, long_rate]
    )


@pytest.mark.parametrize("as_of", ["2023-09-22", "2023-09-25"])
def test_a_slip_in_the_days_curve_stops_the_run_at_its_cell(pipeline, tmp_path, as_of):
    (path := tmp_path / "invented_yields.csv").write_text(YIELDS.replace("5.3,4.3", "5.3,43"))
    outcome, _ = pipeline(f"as_of={as_of}", f"inputs.yields='{path}'", "read.yields.unit=percent")
    assert "the 20-year yield is 43.00% at 2023-09-22" in outcome.error
    assert "C5" in outcome.error


def start_from(workspace, curve):
    run = run_for(workspace, ["market_parameters"], f"market.start_curve={{{curve}}}")
    return " ".join(note["text"] for note in run.steps[-1].notes if note["level"] == "warning")


@pytest.mark.parametrize(
    ("curve", "lift"),
    [
        ("1y=-0.007, 5y=-0.007, 10y=-0.004, 20y=0.001, 30y=0.002", "1y .* by 71 bp"),
        ("3m=-0.00041, 1y=0.001, 20y=0.02", "3m .* by 5.1 bp"),
        ("1y=-0.001, 20y=-0.002", "20y .* by 21 bp"),
    ],
)
def test_a_start_that_the_floor_lifts_by_over_5_bp_stops_the_run(shared_workspace, curve, lift):
    with pytest.raises(InputError, match=f'{lift}.*Set market.treasury = "normal"'):
        start_from(shared_workspace, curve)


def test_a_smaller_lift_and_a_jump_to_the_long_rates_bound_are_warnings(shared_workspace):
    assert "lifts it by 5 bp" in start_from(shared_workspace, "1y=-0.0004, 20y=0.02")
    assert "jumps in month 1" in start_from(shared_workspace, "1y=0.001, 20y=0.0098")
    assert start_from(shared_workspace, "1y=0.0001, 20y=0.0115") == ""


def test_a_negative_curve_from_a_file_stops_the_run_and_the_remedy_works(
    shared_workspace, tmp_path
):
    (path := tmp_path / "invented_yields.csv").write_text(
        "date,1 Yr,20 Yr\n2021-11-30,-0.6,0.2\n2021-12-31,-0.7,0.1\n"
    )
    settings = ("as_of=2021-12-31", f"inputs.yields='{path}'", "read.yields.unit=percent")
    with pytest.raises(InputError, match=r'inputs.yields: .* Set market.treasury = "normal"'):
        run_for(shared_workspace, ["market_parameters"], *settings)
    run = run_for(shared_workspace, ["market_parameters"], *settings, "market.treasury=normal")
    paths = market_from_table(run.table("market_parameters")).simulate(1, range(1), 1)
    assert paths.par_yields([1, 20])[0, :, 0] == pytest.approx([-0.007, 0.001], abs=1e-15)


def test_on_a_negative_flat_yield_a_bond_has_its_value(shared_workspace, tmp_path):
    (path := tmp_path / "invented_bonds.csv").write_text(
        "Name,Sector,Rating,Coupon,Maturity,Par\nBund,Treasury,AAA,0.0,2026-12-31,1000000\n"
    )
    settings = ("as_of=2021-12-31", f"portfolio.holdings='{path}'", "market.treasury=-0.007")
    run = run_for(shared_workspace, ["portfolio_holdings"], *settings)
    # Ten half-years; a day more or less in the count of time is worth 20.
    assert run.table("portfolio_holdings")["market_value"].sum() == pytest.approx(
        1e6 / (1 - 0.0035) ** 10, abs=20
    )
