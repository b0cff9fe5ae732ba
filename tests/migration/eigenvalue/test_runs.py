import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.migration.eigenvalue.calibration import fit_history
from creditesg.migration.eigenvalue.settings import FitSettings
from creditesg.migration.models import load_model
from tests.migration.eigenvalue.invented import agency_basis, invented_history, invented_model
from tests.partial_runs import run_for

pytestmark = pytest.mark.slow

ON = 'migration.models=["eigenvalue"]'
SECTIONS = ["eigenvalue_calibration_sections", "eigenvalue_diagnostics_sections"]


def saved(folder, history, names):
    """The setting that reads `history` from a file, in percent."""
    dates = pd.DatetimeIndex(history.months, name="date") + pd.offsets.MonthEnd()
    path = folder / "invented.csv"
    pd.DataFrame(100 * history.spreads, dates, names).to_csv(path)
    return f"inputs.oas='{path}'"


def warnings(run):
    return " ".join(note["text"] for step in run.steps for note in step.notes)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("workspace")


@pytest.fixture(scope="module")
def history():
    whole = invented_history(invented_model(volatility=0.3), 144)
    kept = np.r_[:40, 42:144]
    return replace(whole, months=whole.months[kept], spreads=whole.spreads[kept])


@pytest.fixture(scope="module")
def run(workspace, history, tmp_path_factory):
    oas = saved(tmp_path_factory.mktemp("history"), history, LETTERS)
    return run_for(workspace, SECTIONS, ON, oas, "diagnostics.backtest_from=2018-01-15")


def test_the_run_stores_the_librarys_fit(run, history):
    expected = fit_history(agency_basis(), history, FitSettings()).model
    model = load_model(run.table("eigenvalue_model"))
    assert model.means == pytest.approx(expected.means, rel=1e-6)
    assert model.start == pytest.approx(expected.start, rel=1e-6)
    assert model.process.theta == pytest.approx(expected.process.theta, rel=1e-6)
    fit = run.table("eigenvalue_fit")
    assert np.abs(fit["fitted"] - fit["spread"]).max() < 2e-4
    assert "assumes durations" in warnings(run)


def test_every_parameter_is_explained_from_numbers_that_exist(run):
    store = run.workspace.artifacts
    derived = pd.concat(store.frame(step.derivations) for step in run.steps if step.derivations)
    values = dict(zip(derived["name"], derived["value"], strict=True))
    for row in run.table("eigenvalue_model").itertuples():
        name = ".".join(filter(None, ("eigenvalue", row.parameter, row.row, row.column)))
        assert values[name] == row.value
    for terms in derived.loc[derived["name"].str.contains("eigenvalue"), "terms"]:
        for term in json.loads(terms).values():
            assert "name" not in term or values[term["name"]] == term["value"]


def test_the_long_run_stands_beside_the_published_figures(run):
    matrix = run.table("eigenvalue_year_20").set_index(["from_rating", "to_rating"])
    assert matrix.loc[("CCC", "D"), ["agency", "published"]].tolist() == pytest.approx(
        [0.3203, 0.3292]
    )
    assert matrix["probability"].groupby("from_rating").sum().to_numpy() == pytest.approx(1)
    tails = run.table("eigenvalue_tails").set_index(["factors", "year", "rating"]).sort_index()
    assert tails.loc[("undamped", 1, "BBB"), "published"] == pytest.approx(0.0346)
    assert tails.loc[("damped", 20, "B"), "published"] == pytest.approx(0.0955)
    ours = tails["probability"]
    assert (ours["undamped", 20] > ours["damped", 20]).all()
    assert (ours["damped", 20] > matrix["probability"].xs("D", level=1).sort_index()).all()
    page = pd.concat(map(run.table, SECTIONS)).to_csv()
    assert "Published mean matrix in year 20" in page
    assert "Diagnostics of the eigenvalue model" in page


def test_the_earlier_backtest_knows_nothing_after_its_start(run, history):
    assert set(run.table("eigenvalue_backtest_coverage")["start"]) == {pd.Timestamp("2017-12-31")}
    then = fit_history(agency_basis(), history.until(np.datetime64("2017-12")), FitSettings()).model
    fans = run.table("eigenvalue_backtest").query("series == 'BB' and parameters == 'earlier'")
    # With the cap idle, the median spread is all but that of the factors' mean path.
    mean_path = then.start * np.exp(-then.process.theta * np.arange(1, 49) / 12)[:, None]
    expected = then.spreads(mean_path[:, None], 0, np.array([4.7]))[:, 4, 0]
    # A median of 4,000 has a standard error of 0.03 quartile distances; allow four and a half.
    assert np.all(np.abs(fans["p50"] - expected) < 0.07 * (fans["p75"] - fans["p25"]))
    assert set(run.table("eigenvalue_residual_tests")["months"]) == {140}


def test_named_series_give_two_maturities(workspace, tmp_path):
    truth = invented_model(volatility=0.3, pricing_theta=0.15)
    history = invented_history(truth, 60, LETTERS * 2, [2] * 7 + [10] * 7)
    names = [f"index{number}" for number in range(14)]
    described = [
        f'migration.eigenvalue.series.{name}={{rating="{rating}", maturity={years}}}'
        for name, rating, years in zip(names, history.ratings, history.maturities, strict=True)
    ]
    oas = saved(tmp_path, history, names)
    run = run_for(workspace, ["eigenvalue_pricing"], ON, oas, *described)
    model = load_model(run.table("eigenvalue_pricing"))
    assert model.pricing_theta == pytest.approx(0.15, rel=0.1)


def test_without_history_by_rating_the_run_says_what_to_give(workspace):
    with pytest.raises(InputError, match="fitted to spread history by rating"):
        run_for(workspace, ["eigenvalue_model"], ON)


def test_a_named_series_that_is_absent_is_named(workspace, history, tmp_path):
    absent = 'migration.eigenvalue.series.euro={rating="A", maturity=2}'
    with pytest.raises(InputError, match=r"names 'euro', which is not in inputs\.oas"):
        run_for(workspace, ["eigenvalue_model"], ON, saved(tmp_path, history, LETTERS), absent)


def test_damped_tail_default_probabilities_on_ice_history_have_the_published_size(
    workspace, real_file
):
    oas = f"inputs.oas='{real_file('ice_ratings_monthly.xlsx')}'"
    run = run_for(workspace, ["eigenvalue_tails", "eigenvalue_martingales"], ON, oas)
    defaults = run.table("eigenvalue_year_20").query("to_rating == 'D'")
    assert np.abs(defaults["probability"] - defaults["agency"]).max() < 0.009
    tails = run.table("eigenvalue_tails").query("year == 20 and factors == 'damped'")
    # Other spreads lie behind the published figures, so only their size can be compared.
    assert (tails["probability"] / tails["published"]).between(0.5, 2).all()
    assert run.table("eigenvalue_martingales")["z"].abs().max() < 4
    assert "starts away from the last spreads" in warnings(run)
