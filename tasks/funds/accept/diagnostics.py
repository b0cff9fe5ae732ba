"""Residual tests and backtests of the fund model."""

import math
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from creditesg.acceptance.diagnosis import BACKTEST_DRIVER, BACKTEST_SCENARIOS, Subject, by_month
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.streams import normals
from creditesg.funds.costs import FrictionalCost
from creditesg.funds.model import BondFund, FundModel
from creditesg.funds.spreads import LogSpreadProcess
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, SpreadParameters, Targets
from schemas.inputs.tables import AsOf, FundSpreadHistory
from tasks.acceptance.diagnostics import Diagnostics, diagnosis
from tasks.funds.calibrate.estimates import estimates
from tasks.funds.calibrate.parameters import adjustments

_PROCESS = ("tau", "beta", "sigma", "max_spread")


@step("accept.diagnostics")
def diagnostics(
    context: StepContext,
    history: FundSpreadHistory,
    spread_parameters: SpreadParameters,
    academy: Academy,
    targets: Targets,
    like: dict[str, str],
    weak_policy: str,
    backtest_from: date | None,
) -> Diagnostics:
    """For each fund with a history, under the parameters that the scenarios use."""
    values = spread_parameters.set_index(["fund", "parameter"])["value"]

    def earlier(fund: str, spreads: pd.Series, start: pd.Period, months: int) -> Floats:
        """Calibrated by the run's own steps, whose notes are not this run's."""
        scratch, beta = StepContext(context.parts), values[fund, "beta"]
        as_of = AsOf(pd.DataFrame({"as_of": [start.end_time.normalize()]}))
        past = FundSpreadHistory(history[history["date"] <= start.end_time])
        own = {fund: like[fund]}
        try:
            fitted = estimates.function(scratch, past, academy, as_of, own, beta, weak_policy)
        except InputError as fault:
            raise InputError(f"A run as of {start} would have stopped. {fault}") from None
        adjusted = adjustments.function(
            scratch,
            fitted,
            Targets(targets[targets["fund"] == fund]),
            {fund: values[fund, "maturity_years"]},
            beta,
        )
        process = _process(adjusted.set_index("parameter")["value"])
        return _project(process, spreads, start, months)

    residuals, subjects = [], []
    sources: dict[str, list[Number | Rows]] = {}
    for fund, own in history.groupby("fund", sort=False):
        spreads, process = by_month(own, "fund", "spread"), _process(values[fund])
        logs = np.log(spreads[fund])
        expected = logs + process.beta * (math.log(process.tau) - logs)
        residuals.append((logs - expected.shift()) / process.sigma)
        today = partial(_project, process, spreads[fund])
        subjects.append(Subject(spreads, today, partial(earlier, fund, spreads[fund])))
        sources[fund] = [Number(f"{fund}.{key}", values[fund, key]) for key in _PROCESS]
        sources[fund].append(Number(f"{fund}.history", len(own)))
    return diagnosis(context, residuals, subjects, backtest_from, sources)


def _process(values: pd.Series) -> LogSpreadProcess:
    return LogSpreadProcess(*(values[key] for key in _PROCESS))


def _project(
    process: LogSpreadProcess, spreads: pd.Series, start: pd.Period, months: int
) -> Floats:
    # Cost, maturity and Treasury yield bear on returns only, which are not used here.
    fund = BondFund(process, FrictionalCost(0.0, 0.0, 0.0, 0.0), maturity_years=1)
    shocks = normals(0, BACKTEST_DRIVER, range(BACKTEST_SCENARIOS), months)
    paths = FundModel({"fund": fund}).paths({"fund": spreads[start]}, shocks, treasury=0.0).spread
    assert paths is not None
    return paths[:, 0, 1:, None]
