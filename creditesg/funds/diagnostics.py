"""The fund model against a history: its residuals, and its restarts from an earlier month.

A history here has one fund's spreads in its only column, and a row for every month.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from creditesg.acceptance.diagnosis import BACKTEST_DRIVER, BACKTEST_SCENARIOS, Subject
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.months import month_ends
from creditesg.common.streams import normals
from creditesg.funds.bond_fund import BondFund, FrictionalCost, LogSpreadProcess
from creditesg.funds.calibration import adjust_process, estimate_process
from creditesg.funds.method import SpreadMethod
from creditesg.funds.model import FundModel


def spread_residuals(history: pd.DataFrame, process: LogSpreadProcess) -> pd.Series:
    """The shock that takes each month-end to the next, named after the fund."""
    logs = pd.Series(np.log(history.iloc[:, 0]))
    expected = logs + process.beta * (math.log(process.tau) - logs)
    return (logs - expected.shift()) / process.sigma


def backtest_subject(
    history: pd.DataFrame,
    process: LogSpreadProcess,
    published: Mapping[str, float],
    target: float,
    method: SpreadMethod,
) -> Subject:
    """The fund under today's `process`, and as a run at the restart would have calibrated it."""
    [fund] = history.columns

    def earlier(start: pd.Period, months: int) -> Floats:
        known = history[history.index <= start].dropna()
        past = pd.DataFrame({"date": month_ends(known.index), "spread": known[fund].to_numpy()})
        try:
            estimate = estimate_process(fund, past, published, method)
        except InputError as fault:
            raise InputError(f"A run as of {start} would have stopped. {fault}") from None
        return _project(history, adjust_process(fund, estimate, method.beta, target), start, months)

    return Subject(history, partial(_project, history, process), earlier)


def _project(
    history: pd.DataFrame, process: LogSpreadProcess, start: pd.Period, months: int
) -> Floats:
    # Cost, maturity and Treasury yield bear on returns only, which are not used here.
    fund = BondFund(process, FrictionalCost(0.0, 0.0, 0.0, 0.0), maturity_years=1)
    shocks = normals(0, BACKTEST_DRIVER, range(BACKTEST_SCENARIOS), months)
    spread = history[history.index == start].to_numpy().item()
    paths = FundModel({"fund": fund}).paths({"fund": spread}, shocks, treasury=0.0).spread
    assert paths is not None
    return paths[:, 0, 1:, None]
