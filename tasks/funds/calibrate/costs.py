"""The frictional cost that excess returns imply, and the model's fit to it."""

import math

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.frames import groups
from creditesg.common.statistics import correlation
from creditesg.funds.calibration import WeakHistory, estimate_cost
from creditesg.funds.costs import CostFit, implied_cost
from creditesg.funds.model import FLAT_YIELD
from creditesg.funds.published import ACADEMY, ACADEMY_DATA_END
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, CostEstimates, Estimates, FundConfig, ImpliedCosts
from schemas.inputs.tables import ExcessHistory, FundSpreadHistory, TreasuryHistory
from tasks.funds.calibrate.estimates import published

_FAR_FROM_PUBLISHED_SHARE = 0.1
# The parameters that are fitted, with their names in derivations and in the Academy's table.
_FITTED = {"drift": "fitted_drift", "kappa": "kappa", "m1": "m1", "m2": "m2"}


@step("calibrate.implied_costs")
def implied_costs(
    context: StepContext,
    history: FundSpreadHistory,
    excess_history: ExcessHistory,
    treasury_history: TreasuryHistory,
    maturities: dict[str, float],
) -> ImpliedCosts:
    """Work out each month's cost as the spread's return less the excess return."""
    tables, unmatched = [], {}
    for fund, returns in groups(excess_history, "fund"):
        spreads = history[history["fund"] == fund]
        table, missing = implied_cost(spreads, returns, treasury_history, maturities[fund])
        if missing:
            unmatched[fund] = f"{missing} months of {fund} ({maturities[fund]:g} years)"
        if table.empty:
            raise InputError(
                f"{fund}: its returns have no month in common with a spread history, so they "
                "imply no cost. Add its OAS to inputs.oas, or take it out of inputs.returns."
            )
        # Under 0.5, the spread's moves explain less than a quarter of the return's variance.
        if (fit := correlation(*table[["spread_return", "excess_return"]].to_numpy().T)) < 0.5:
            context.warn(
                f"{fund}: its excess returns hardly follow its spread (a correlation of {fit:.2f} "
                "with the spread's return), so the fitted cost is unreliable. Check that both are "
                "of one index, and that each return is dated in the month that earned it.",
                fund,
            )
        span = Between(f"{table['date'].min():%Y-%m-%d}", f"{table['date'].max():%Y-%m-%d}")
        context.derive(
            f"{fund}.implied_cost",
            12 * table["cost"].mean(),
            method=f"12 times the mean over {len(table)} months of the spread return less the "
            f"excess return ({returns['route'].iloc[0]})",
            rows=[Rows("treasury_history", {"date": span})] if len(treasury_history) else [],
            history=Number(f"{fund}.history", len(spreads)),
            returns=Number(f"{fund}.excess_history", len(returns)),
            maturity=Setting(f"funds.{fund}.maturity_years", maturities[fund]),
        )
        context.derive(
            f"{fund}.mean_oas",
            table["spread"].mean(),
            method=f"mean spread at the start of the {len(table)} months that have a return",
            history=Number(f"{fund}.history", len(spreads)),
        )
        tables.append(table)
    if unmatched:
        context.warn(
            f"Durations assume a yield of {FLAT_YIELD:.0%} where the history has no Treasury yield "
            f"near the fund's maturity: {', '.join(unmatched.values())}. Give the par curve in "
            "inputs.yields.",
            *unmatched,
        )
    return ImpliedCosts(pd.concat(tables) if tables else pd.DataFrame())


@step("calibrate.cost_fit", output="cost_fit")
def cost_fit(
    context: StepContext,
    implied: ImpliedCosts,
    academy: Academy,
    funds: dict[str, FundConfig],
    weak_policy: str,
) -> CostEstimates:
    """Fit each fund's frictional cost to its implied costs, or take the published one."""
    table, weak = [], WeakHistory(weak_policy, context.warn)
    for name, fund in funds.items():
        months = implied[implied["fund"] == name]
        fit = estimate_cost(name, months, fund.like, weak)
        if fit:
            cost = Number(f"{name}.implied_cost", 12 * months["cost"].mean())
            oas = Number(f"{name}.mean_oas", months["spread"].mean())
            numbers = _fitted(context, name, fit, cost)
        else:
            cost, oas, *numbers = (
                published(context, academy, fund.like, key, f"{name}.{called}")
                for key, called in (
                    ("frictional_cost_bp", "published_cost_bp"),
                    ("mean_oas_bp", "published_oas_bp"),
                    *((key, key) for key in _FITTED.values()),
                )
            )
        share = context.derive(
            f"{name}.excess_share",
            1 - cost.value / oas.value,
            formula="1 - cost / oas",
            cost=cost,
            oas=oas,
        )
        if share.value <= 0:
            context.warn(
                f"{name}: costs took all of its spread, so its target return is negative.", name
            )
        if fit:
            _warn_if_unlike_published(context, name, share, academy, fund.like)
        source = "history" if fit else "published"
        for key, number in zip([*_FITTED, "excess_share"], [*numbers, share], strict=True):
            table.append((name, key, number.value, math.nan, source))
    if without := [name for name in funds if name not in set(implied["fund"])]:
        context.caveat(
            f"No return history for {', '.join(without)}: using the frictional costs of the "
            f"{ACADEMY}, from data to {ACADEMY_DATA_END}.",
            *without,
        )
    return CostEstimates(pd.DataFrame(table, columns=list(Estimates.schema.columns)))


def _warn_if_unlike_published(
    context: StepContext, fund: str, share: Number, academy: Academy, like: str
) -> None:
    """The target is set from this share, so no criterion would show that it is wrong."""
    figures = academy.set_index(["fund", "parameter"])["value"][like]
    published_share = 1 - figures["frictional_cost_bp"] / figures["mean_oas_bp"]
    if abs(share.value - published_share) > _FAR_FROM_PUBLISHED_SHARE:
        context.warn(
            f"{fund}: its history keeps {share.value:.0%} of the spread as excess return, and the "
            f"Academy's {published_share:.0%}. That share sets its target return. It is sensitive "
            f"to funds.{fund}.maturity_years, above all where a Treasury's return is subtracted.",
            share.name,
        )


def _fitted(context: StepContext, fund: str, fit: CostFit, implied: Number) -> list[Number]:
    method = (
        "least squares on the implied cost's trailing 3-month mean, with the total cost matched; "
        f"RMS error {fit.rms_error * 1e4:.1f} bp a month"
    )
    return [
        context.derive(
            f"{fund}.{name}", getattr(fit.cost, key), method=method, implied_cost=implied
        )
        for key, name in _FITTED.items()
    ]
