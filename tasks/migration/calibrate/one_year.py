"""The history that `migration.target = "one_year"` aims at, if the user has enough of one."""

from collections.abc import Sequence

from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext
from creditesg.migration.funds import RatedFund
from creditesg.migration.modulated.one_year import CRISIS_START, OneYearTargets, index_changes
from creditesg.migration.states import SpreadCurves
from tasks.migration.tables import Histories, index_history


def own_targets(
    context: StepContext, histories: Histories, curves: SpreadCurves, funds: Sequence[RatedFund]
) -> tuple[OneYearTargets | None, list[Rows]]:
    """The targets and the rows behind them. With None, the published figures stand."""
    label = context.label
    published = f"{label}: spreads are aimed at the crisis of 2008 and the Academy's volatilities."
    if all(table.empty for table in histories):
        context.caveat(f"{published} To aim them at your own market's history, give inputs.oas.")
        return None, []
    history, source = index_history(context, histories, curves.ratings, funds)
    changes = index_changes(history, curves)
    if len(changes) < FEWEST_YEARLY_CHANGES:
        context.warn(
            f"{published} To aim them at your own history, give {HISTORY_YEARS} years of every "
            f"series in inputs.oas; they have {len(changes)} 12-month changes in common."
        )
        return None, []
    targets = OneYearTargets.from_changes(history.funds, changes.to_numpy())
    span = f"{changes.index[0]} to {changes.index[-1] + 12}"
    context.infer(
        f"{label}: spreads are aimed at their 12-month changes of {span}, the worst of which is "
        f"given a chance of one in {1 / targets.chance:.0f}."
    )
    if CRISIS_START not in changes.index:
        context.warn(
            f"{label}: the spread history of {span} lacks the year from November 2007, so the VaR "
            "may not hold a crisis like it. Give a longer history, or none."
        )
    return targets, [Rows(source)]
