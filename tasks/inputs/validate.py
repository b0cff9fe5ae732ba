"""Judging the histories and tables that the run was given."""

import pandas as pd

from creditesg.common.ratings import is_investment_grade
from creditesg.inputs.history.treasury import yields_by_day
from creditesg.lineage.step import StepContext, step
from schemas.funds import FundConfig
from schemas.inputs.history_checks import (
    day_yield_suite,
    return_suite,
    spread_suite,
    treasury_suite,
)
from schemas.inputs.table_checks import transition_suite, vm20_suite
from schemas.inputs.tables import (
    AsOf,
    DataChecks,
    ExcessHistory,
    FundSpreadHistory,
    Observations,
    RatingHistory,
    TransitionRows,
    Transitions,
    TreasuryHistory,
    Vm20,
    Vm20Current,
)
from tasks.inputs.checks import judged


@step("validate.history", output="history_checks")
def history(
    context: StepContext,
    history: FundSpreadHistory,
    rating_history: RatingHistory,
    excess_history: ExcessHistory,
    treasury_history: TreasuryHistory,
    as_of: AsOf,
    baseline: FundSpreadHistory | None,
    rating_baseline: RatingHistory | None,
    funds: dict[str, FundConfig],
    max_stale_months: int,
) -> DataChecks:
    day, suites = as_of["as_of"].iloc[0], []
    if len(history):
        order = {
            name: int(not is_investment_grade(fund.ratings[0])) for name, fund in funds.items()
        }
        suites.append(spread_suite("history", history, baseline, day, max_stale_months, order))
    if len(rating_history):
        suites.append(
            spread_suite("rating_history", rating_history, rating_baseline, day, max_stale_months)
        )
    if len(excess_history):
        suites.append(return_suite(excess_history))
    if len(treasury_history):
        suites.append(treasury_suite(treasury_history))
    return DataChecks(judged(context, *suites))


@step("validate.day_yields", output="day_yield_checks")
def day_yields(context: StepContext, observations: Observations, days: list[AsOf]) -> DataChecks:
    """The last week of yields up to each day whose own curve is used: the history has none."""
    known = yields_by_day(observations)
    dates, used = known["date"], pd.Series(False, index=known.index)
    for day in pd.concat(days)["as_of"]:
        last = dates[dates <= day].max()
        used |= dates.between(last - pd.Timedelta(days=7), last)
    suites = [day_yield_suite(known[used])] if used.any() else []
    return DataChecks(judged(context, *suites))


@step("validate.vm20", output="vm20_checks")
def vm20(
    context: StepContext, vm20: Vm20, current: Vm20Current, baseline: Vm20 | None
) -> DataChecks:
    suites = [vm20_suite("vm20", vm20, baseline)]
    if len(current):
        suites.append(vm20_suite("vm20_current", current))
    return DataChecks(judged(context, *suites))


@step("validate.transitions", output="transition_checks")
def transitions(
    context: StepContext,
    transitions: Transitions,
    transition_rows: TransitionRows,
    baseline: Transitions | None,
) -> DataChecks:
    years = float(transition_rows["horizon_years"].iloc[0])
    return DataChecks(judged(context, transition_suite(transitions, years, baseline)))
