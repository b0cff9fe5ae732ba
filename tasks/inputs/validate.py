"""Judging the histories and tables that the run was given."""

import pandas as pd

from creditesg.common.ratings import is_investment_grade
from creditesg.inputs.history.treasury import last_weeks, yields_by_day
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
    """Check the histories for plausibility, gaps, freshness and revisions of the baseline's."""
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
    """Check the last week of yields up to each day whose curve is used, which no history holds."""
    used = last_weeks(yields_by_day(observations), pd.concat(days)["as_of"])
    suites = [day_yield_suite(used)] if len(used) else []
    return DataChecks(judged(context, *suites))


@step("validate.vm20", output="vm20_checks")
def vm20(
    context: StepContext, vm20: Vm20, current: Vm20Current, baseline: Vm20 | None
) -> DataChecks:
    """Check the VM-20 spreads for size, order by rating and drift from the baseline's."""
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
    """Check the matrix for plausible defaults, order by rating and drift from the baseline's."""
    years = float(transition_rows["horizon_years"].iloc[0])
    return DataChecks(judged(context, transition_suite(transitions, years, baseline)))
