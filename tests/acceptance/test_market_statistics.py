import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

from creditesg.acceptance.market_statistics import MARKET_STATISTICS, measure_market
from creditesg.acceptance.reader import read_criteria
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.market.model import Market
from tests.partial_runs import run_for

HEADER = "criterion,fund,basis,lower,upper\n"


@pytest.mark.parametrize("count", [1, 16, 401, 450])
def test_blocks_give_what_numpy_gives_on_the_whole_set(count):
    short, long, equity = np.random.default_rng(count).normal(0.01, 0.02, (3, count, 372))
    whole = {"treasury_1y": short, "treasury_20y": long, "equity": equity}
    blocks = ({k: v[at : at + 150] for k, v in whole.items()} for at in range(0, count, 150))
    found = measure_market(blocks, count)
    assert list(found) == list(MARKET_STATISTICS)
    expected = {
        "treasury_1y_highest": np.percentile(short, 99.5, axis=0).max(),
        "treasury_20y_lowest": long.min(),
        "treasury_1y_level_30y_p50": np.median(short[:, 359]),
        "treasury_20y_average_10y_p1": np.percentile(gmean(1 + long[:, :120], axis=1) - 1, 1),
        "equity_wealth_5y_p99": np.percentile(np.exp(equity[:, :60]).prod(axis=1), 99),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-11)


def test_a_criteria_file_bounds_the_statistics_of_checked_files(shared_workspace, tmp_path):
    yields = Market().simulate(1, range(20), 12).par_yields([1, 20]).round(6)
    scenario, month = np.indices((20, 13)).reshape(2, -1)
    series = {"treasury_1y": yields[:, 0].ravel(), "treasury_20y": yields[:, 1].ravel()}
    frame = pd.DataFrame({"scenario": scenario + 1, "month": month, **series})
    frame.to_csv(tmp_path / "simulated.csv", index=False)
    lowest = yields[:, 0, 1:].min()
    (tmp_path / "criteria.csv").write_text(
        f"{HEADER}treasury_1y_lowest,all,value,{lowest},\ntreasury_20y_highest,all,value,,3%\n"
        "equity_wealth_30y_p50,all,value,9,10\n"
    )
    run = run_for(
        shared_workspace,
        ["outcome"],
        f"check.files='{tmp_path}/simulated.csv'",
        f"acceptance.criteria='{tmp_path}/criteria.csv'",
    )
    judged = run.table("market_acceptance")
    assert judged["verdict"].tolist() == ["pass", "fail", "not_assessed"]
    assert judged["value"][0] == lowest
    assert run.table("outcome")["status"].item() == "rejected"


def test_a_bound_on_the_market_names_no_fund():
    row = f"{HEADER}treasury_1y_lowest,hy,value,0,1\n"
    with pytest.raises(InputError, match="takes the fund all and the basis value"):
        read_criteria(RawFile.from_bytes("criteria.csv", row.encode()))
