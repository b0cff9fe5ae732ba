"""What the fund model's config and steps refuse, and how they say so."""

import numpy as np
import pandas as pd
import pytest

from creditesg import InputError, fit_spreads
from creditesg.common.raw_file import RawFile
from creditesg.lineage.step import StepContext
from schemas.config.root import Config
from tasks.funds import ingest
from tasks.funds.calibrate.costs import implied_costs
from tasks.funds.calibrate.targets import start_spreads

NO_HISTORY = pd.DataFrame(columns=["fund", "date", "spread"])


@pytest.mark.parametrize(
    ("funds", "message"),
    [
        ({"hy": {"ratings": ["BB", "D"]}}, "is not a rating of the VM-20 tables"),
        ({"all": {"like": "hy"}}, "stands for every fund"),
        (["hy"], "valid dictionary"),
    ],
)
def test_a_bad_fund(funds, message):
    with pytest.raises(ValueError, match=message):
        Config(funds=funds)


@pytest.mark.parametrize(
    ("copies", "message"), [(2, "matches 2 files"), (1, "no fund 'bbb'. Write all, or one of hy")]
)
def test_a_bad_criteria_file(copies, message):
    text = b"criterion,fund,basis,lower,upper\nmean_spread,bbb,value,0,1\n"
    files = [RawFile.from_bytes("mine.csv", text)] * copies
    with pytest.raises(InputError, match=message):
        ingest.criteria.function(StepContext(None), files, True, ["hy"])


def test_returns_without_spreads():
    returns = pd.DataFrame({"fund": ["hy"], "date": pd.Timestamp("2021-12-31")})
    with pytest.raises(InputError, match="hy: its returns have no month in common"):
        implied_costs.function(StepContext(None), NO_HISTORY, returns, None, {"hy": 7})


@pytest.mark.parametrize(
    ("given", "source", "message"),
    [
        ({}, "history", "the inputs give none for hy"),
        ({"hy": 0.3}, None, "start at 3000 bp, above its cap of 2000 bp"),
    ],
)
def test_a_start_that_cannot_be_taken(given, source, message):
    cap = pd.DataFrame({"fund": ["hy"], "parameter": "max_spread", "value": 0.2})
    as_of = pd.DataFrame({"as_of": [pd.Timestamp("2021-12-31")]})
    funds = {"hy": Config().funds["hy"]}
    with pytest.raises(InputError, match=message):
        start_spreads.function(StepContext(None), NO_HISTORY, [], cap, as_of, funds, given, source)


def test_spreads_on_a_smooth_curve():
    with pytest.raises(InputError, match="smooth curve"):
        fit_spreads(0.04 * np.exp(0.9 ** np.arange(24)))
