"""Each data check has data that fails it."""

import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from creditesg.lineage.derivation import DataError
from creditesg.lineage.step import StepContext
from schemas.common.expectations import offending_rows
from schemas.inputs.history_checks import return_suite, spread_suite, treasury_suite
from schemas.inputs.table_checks import transition_suite, vm20_suite
from tasks.inputs.checks import judged

AS_OF = pd.Timestamp("2021-12-31")


@pytest.fixture(scope="module")
def clean(calibrated):
    run = calibrated(config=DATA / "examples" / "history")
    return {name: run.table(name) for name in ("history", "excess_history", "vm20", "transitions")}


def failed(suite):
    return " | ".join(name for name, rows in offending_rows(suite).items() if rows)


def history_suite(history, baseline=None, as_of=AS_OF):
    return spread_suite(
        "history",
        history,
        baseline,
        as_of,
        0,
        {fund: int(fund == "hy") for fund in history["fund"]},
    )


def scaled(table, column, factor, query):
    return table.assign(**{column: table[column].where(~table.eval(query), factor * table[column])})


def test_clean_tables_pass_everything(clean):
    assert failed(history_suite(clean["history"], clean["history"])) == ""
    assert failed(return_suite(clean["excess_history"])) == ""
    assert failed(vm20_suite("vm20", clean["vm20"], clean["vm20"])) == ""
    assert failed(transition_suite(clean["transitions"], 1, clean["transitions"])) == ""


@pytest.mark.parametrize(
    ("factor", "query", "check"),
    [
        (-1, "'2000-01' < date < '2000-02'", "spreads are positive"),
        (100, "fund == 'hy'", "under 60%"),
        (0.01, "fund == 'ig_1_5'", "median"),
        (0.1, "fund == 'ig_1_5' and date < '2000-01-31'", "fivefold"),
        (4, "fund == 'hy' and '2000-01' < date < '2000-02'", "both neighbours"),
        (0.2, "fund == 'hy'", "lower quality"),
        (1.05, "'2000-01' < date < '2000-02'", "revised"),
    ],
)
def test_faulty_spreads(clean, factor, query, check):
    faulty = scaled(clean["history"], "spread", factor, query)
    assert check in failed(history_suite(faulty, clean["history"]))


def test_stale_missing_and_repeated_months(clean):
    history = clean["history"]
    assert failed(history_suite(history, as_of=pd.Timestamp("2022-01-30"))) == ""
    assert (
        failed(history_suite(history, as_of=pd.Timestamp("2022-01-31")))
        == "the history reaches as_of"
    )
    assert (
        failed(history_suite(history.query("date < '2000-01' or date > '2000-02'")))
        == "no month is missing"
    )
    stuck = history.assign(
        spread=history["spread"].mask(history.eval("fund == 'hy' and date > '2021-09'"), 0.05)
    )
    assert "stands still" in failed(history_suite(stuck))


def test_faulty_returns_and_yields(clean):
    returns = clean["excess_history"]
    assert "within 40%" in failed(
        return_suite(scaled(returns, "excess_return", 100, "fund == 'hy'"))
    )
    assert "vary" in failed(return_suite(scaled(returns, "excess_return", 0.01, "fund == 'hy'")))
    curve = pd.DataFrame({"date": AS_OF, "tenor": [0.25, 7.0], "rate": [0.0006, 0.0144]})
    assert failed(treasury_suite(curve)) == failed(treasury_suite(curve.head(1))) == ""
    assert "25%" in failed(treasury_suite(curve.assign(rate=100 * curve["rate"])))
    assert "median" in failed(treasury_suite(curve.assign(rate=curve["rate"] / 100)))


@pytest.mark.parametrize(
    ("factor", "query", "check"),
    [
        (100, "wal == 3", "under 60%"),
        (0.01, "wal > 0", "median"),
        (2, "rating == 'A' and wal == 3", "wider"),
        (1.3, "wal == 3", "baseline"),
    ],
)
def test_faulty_vm20(clean, factor, query, check):
    assert check in failed(
        vm20_suite("vm20", scaled(clean["vm20"], "spread", factor, query), clean["vm20"])
    )


@pytest.mark.parametrize(
    ("factor", "query", "check"),
    [
        (50, "from_rating == 'BBB' and to_rating == 'D'", "investment grade"),
        (0.2, "from_rating == 'B' and to_rating == 'B'", "keep their rating"),
        (0.1, "from_rating == 'B' and to_rating == 'D'", "more often"),
        (0.9, "from_rating == 'A' and to_rating == 'A'", "baseline"),
    ],
)
def test_faulty_matrix(clean, factor, query, check):
    faulty = scaled(clean["transitions"], "probability", factor, query)
    assert check in failed(transition_suite(faulty, 1, clean["transitions"]))


def test_a_warning_goes_on_and_a_blocking_check_stops(clean):
    context = StepContext(None)
    table = judged(
        context, history_suite(clean["history"].query("date < '2000-01' or date > '2000-02'"))
    )
    assert table.query("verdict == 'warning'")["rows"].tolist() == [4]
    assert "hy lacks 1 before 2000-02-29" in context.notes[0].text
    with pytest.raises(DataError, match=r"hy ends at 2021-12-31.*max_stale_months"):
        judged(context, history_suite(clean["history"], as_of=pd.Timestamp("2022-03-31")))
