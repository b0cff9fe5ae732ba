"""The calibration of the modulated model, with jumps or without, to each `migration.target`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.common import frames
from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS
from creditesg.lineage.derivation import Between, Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.migration.funds import RatedFund
from creditesg.migration.models import model_table
from creditesg.migration.modulated.calibration import Calibration, calibrate
from creditesg.migration.modulated.criteria import calibrate_to_criteria
from creditesg.migration.modulated.one_year import (
    CRISIS_START,
    OneYearTargets,
    calibrate_to_one_year,
    index_changes,
)
from creditesg.migration.modulated.percentile_targets import PercentileTargets, published_funds
from creditesg.migration.modulated.targets import (
    RETURN_VOLATILITY,
    CalibrationTargets,
    FundTarget,
    MomentTargets,
)
from creditesg.migration.states import HIGH_YIELD, SpreadCurves, is_high_yield
from schemas.funds import FundConfig, PublishedWealth, Targets
from schemas.migration.config import Target
from schemas.migration.tables import Intensities, ModelParameters, StartingCurves, TargetFits
from tasks.migration.calibrate.models import record_parameters
from tasks.migration.tables import (
    Histories,
    curves_from,
    generator_from,
    index_history,
    rated_funds,
)


class ModulatedFit(NamedTuple):
    model: ModelParameters
    # Its name is the stored table's.
    aims: TargetFits


@step("calibrate.model")
def model(
    context: StepContext,
    generator: Intensities,
    curves: StartingCurves,
    funds: dict[str, FundConfig],
    targets: Targets,
    target: Target,
    published_wealth: PublishedWealth | None,
    histories: Histories | None,
    jump_rate: float,
    recoveries: dict[str, float],
    inputs_label: str = "",
) -> ModulatedFit:
    """Fit the modulated model to the `histories` or published percentiles, or else the targets."""
    start, rated = curves_from(curves), rated_funds(funds, targets)
    terms: dict[str, Term] = {"target": Setting("migration.target", target)}
    wanted: CalibrationTargets
    if target == "one_year":
        assert histories is not None
        wanted = OneYearTargets.published(start, rated)
        own, rows = own_targets(context, histories, start, rated)
    elif histories is not None:
        history, source = index_history(context, histories, start.ratings, rated)
        wanted, rows = history.targets(), [Rows(source)]
    elif published_wealth is not None:
        wanted = _gems_targets(published_wealth, published_funds(rated))
        rows = [Rows("published_wealth", {"model": ["gems"], "level": Between(0.01, 0.99)})]
    else:
        wanted, rows = _academy_targets(targets, rated), []
        for row in frames.rows(targets):
            for key in ("spread", "excess_return"):
                name = f"{row.fund}.target_{key}"
                terms[name] = Number(name, getattr(row, key))
    method = f"bounded least squares on the targets in {context.label}_aims, the curves and priors"
    # A portfolio's model parts the grades that the config names as one state.
    stated = {
        state: HIGH_YIELD if HIGH_YIELD in recoveries and is_high_yield(state) else state
        for state in start.ratings
    }
    recoveries = {state: recoveries[key] for state, key in stated.items() if key in recoveries}
    agency, set_rates = generator_from(generator), ["jump_rate"]
    if target == "criteria":
        assert isinstance(wanted, MomentTargets)
        calibration = calibrate_to_criteria(agency, start, wanted, jump_rate, recoveries)
        method += "; stress_cost is then the gain of a rating's bonds per unit of the level squared"
    elif isinstance(wanted, OneYearTargets):
        calibration = calibrate_to_one_year(agency, start, wanted, own, jump_rate, recoveries)
    else:
        calibration = calibrate(agency, start, wanted, jump_rate, recoveries)
        set_rates.append("pricing_jump_rate")
    _warn_of_weaknesses(context, calibration)
    given = {("recovery", state): f"migration.recoveries.{stated[state]}" for state in recoveries}
    if jump_rate:
        given |= {(name, ""): "migration.jump_rate" for name in set_rates}
    entries = calibration.model.entries()
    record_parameters(context, context.label, entries, method, inputs_label, rows, terms, given)
    return ModulatedFit(
        model=ModelParameters(model_table("modulated", entries)),
        aims=TargetFits(pd.DataFrame(calibration.target_fits)),
    )


def _academy_targets(targets: Targets, funds: Sequence[RatedFund]) -> MomentTargets:
    wanted = {row.fund: row for row in frames.rows(targets)}
    return MomentTargets(
        [
            FundTarget(
                fund,
                wanted[fund.name].spread,
                wanted[fund.name].excess_return,
                return_volatility=RETURN_VOLATILITY.get(fund.name),
            )
            for fund in funds
        ]
    )


def _gems_targets(published: PublishedWealth, funds: Sequence[RatedFund]) -> PercentileTargets:
    rows = published[(published["model"] == "gems") & published["level"].between(0.01, 0.99)]
    wide = rows.pivot(index=["fund", "level"], columns="year", values="wealth")
    percents = tuple(100 * level for level in sorted(rows["level"].unique()))
    wealth = np.array([wide.loc[fund.name] for fund in funds])
    return PercentileTargets(funds, percents, tuple(map(int, wide.columns)), wealth)


def own_targets(
    context: StepContext, histories: Histories, curves: SpreadCurves, funds: Sequence[RatedFund]
) -> tuple[OneYearTargets | None, list[Rows]]:
    """The history that `one_year` aims at, and its rows. With None, the published figures stand."""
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


def _warn_of_weaknesses(context: StepContext, calibration: Calibration) -> None:
    label, model = context.label, calibration.model
    if not calibration.converged:
        context.warn(f"{label}: the optimiser stopped before it converged. See {label}_aims.")
    context.infer(
        f"{label}: the parameters alone miss the starting curves by up to "
        f"{calibration.unfitted_error * 1e4:.0f} bp, which a deterministic factor then removes."
    )
    if missed := calibration.funds_off_mean_spread(0.05):
        context.warn(
            f"{label}: the long-run mean spread of {', '.join(missed)} is over 5% from its target. "
            "A matrix of one benign year does that. So do starting curves far from the targets, "
            'though less with migration.target = "criteria".'
        )
    if missed := calibration.funds_short_of_worst_year(0.25):
        context.warn(
            f"{label}: the rise in a bad year is over 25% short of its target for "
            f"{', '.join(missed)}, whose tail risk is then understated. See {label}_aims."
        )
    (context.warn if model.downgrade_penalty > 1 else context.infer)(
        f"{label}: to meet the targets, funds lose {1 + model.downgrade_penalty:.2f} times the gap "
        "between two curves on a downgrade."
    )
    for level, when in ((1.0, "at the mean level"), (0.0, "when the level is near zero")):
        loss, rating, month = model.least_loss_intensity(level)
        if loss < 0:
            (context.warn if level else context.infer)(
                f"{label}: the exact fit to the curves implies a negative loss intensity {when}, "
                f"down to {loss * 1e4:.0f} bp for {rating} in month {month}."
            )
            break
