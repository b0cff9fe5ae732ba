"""The frictional cost that excess returns imply, and the model's fit to it."""

import math

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.months import month_numbers
from creditesg.common.statistics import correlation
from creditesg.funds.costs import CostFit, fit_cost
from creditesg.funds.model import par_duration, spread_return
from creditesg.funds.published import ACADEMY, ACADEMY_DATA_END
from creditesg.inputs.history.treasury import yields_at
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, CostEstimates, Estimates, FundConfig, ImpliedCosts
from schemas.inputs.tables import ExcessHistory, FundSpreadHistory, TreasuryHistory
from tasks.funds.calibrate.estimates import ENOUGH_MONTHS, published, weak_history

_STAND_IN_YIELD = 0.03
_LEAST_M1 = {"hy": 0.001}
_FEWEST_TO_FIT = 12
_FAR_FROM_PUBLISHED_SHARE = 0.1


@step("calibrate.implied_costs")
def implied_costs(
    context: StepContext,
    history: FundSpreadHistory,
    excess_history: ExcessHistory,
    treasury_history: TreasuryHistory,
    maturities: dict[str, float],
) -> ImpliedCosts:
    tables = []
    for fund, returns in excess_history.groupby("fund", sort=False):
        spreads = history[history["fund"] == fund]
        table = _implied(context, fund, spreads, returns, treasury_history, maturities[fund])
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
    return ImpliedCosts(pd.concat(tables) if tables else pd.DataFrame())


@step("calibrate.cost_fit", output="cost_fit")
def cost_fit(
    context: StepContext,
    implied: ImpliedCosts,
    academy: Academy,
    funds: dict[str, FundConfig],
    weak_policy: str,
) -> CostEstimates:
    rows = []
    for name, fund in funds.items():
        own = implied[implied["fund"] == name]
        fit = _usable_fit(context, name, own, fund.like, weak_policy) if len(own) else None
        if fit:
            cost = Number(f"{name}.implied_cost", 12 * own["cost"].mean())
            oas = Number(f"{name}.mean_oas", own["spread"].mean())
            numbers = _fitted(context, name, fit, cost)
        else:
            cost, oas, *numbers = (
                published(context, academy, fund.like, key, f"{name}.{called}")
                for key, called in (
                    ("frictional_cost_bp", "published_cost_bp"),
                    ("mean_oas_bp", "published_oas_bp"),
                    *((key, key) for key in ("fitted_drift", "kappa", "m1", "m2")),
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
        keys = ("drift", "kappa", "m1", "m2", "excess_share")
        source = "history" if fit else "published"
        for key, number in zip(keys, [*numbers, share], strict=True):
            rows.append((name, key, number.value, math.nan, source))
    if without := [name for name in funds if name not in set(implied["fund"])]:
        context.warn(
            f"No return history for {', '.join(without)}: using the frictional costs of the "
            f"{ACADEMY}, from data to {ACADEMY_DATA_END}.",
            *without,
        )
    return CostEstimates(pd.DataFrame(rows, columns=list(Estimates.schema.columns)))


def _implied(
    context: StepContext,
    fund: str,
    spreads: pd.DataFrame,
    returns: pd.DataFrame,
    treasury: pd.DataFrame,
    maturity: float,
) -> pd.DataFrame:
    if spreads.empty:
        return spreads
    months = month_numbers(spreads["date"])
    # On every month of the calendar, so that no shift below can reach across a gap.
    calendar = pd.RangeIndex(months.min(), months.max() + 1)
    spread = spreads["spread"].set_axis(months).reindex(calendar)
    table = returns.set_axis(month_numbers(returns["date"])).reindex(calendar)
    yields = yields_at(treasury, maturity)
    yields = yields.set_axis(month_numbers(yields.index.to_series())).reindex(calendar)
    needed = spread.notna() & (table["date"].notna() | table["date"].shift(-1).notna())
    if missing := int((needed & yields.isna()).sum()):
        context.warn(
            f"{fund}: {missing} months have no Treasury yield near {maturity:g} years, so their "
            f"durations assume {_STAND_IN_YIELD:.0%}. Give the par curve in inputs.yields.",
            fund,
        )
    duration = pd.Series(par_duration(yields.fillna(_STAND_IN_YIELD) + spread, maturity), calendar)
    table["spread"] = spread.shift()
    table["spread_return"] = spread_return(spread.shift(), spread, duration.shift(), duration)
    table["cost"] = table["spread_return"] - table["excess_return"]
    # Shifts rather than a rolling window, whose running sum would carry rounding along.
    table["trailing_spread"] = (spread.shift(1) + spread.shift(2) + spread.shift(3)) / 3
    table["trailing_cost"] = (table["cost"] + table["cost"].shift(1) + table["cost"].shift(2)) / 3
    return table.dropna(subset="cost")


def _usable_fit(
    context: StepContext, fund: str, own: pd.DataFrame, like: str, policy: str
) -> CostFit | None:
    known = own.dropna(subset=["trailing_spread", "trailing_cost"])
    # A history of N month-ends gives N - 1 returns.
    if len(own) + 1 < ENOUGH_MONTHS or len(known) < _FEWEST_TO_FIT:
        fault = f"only {len(own)} months have both a spread and a return, which is under 10 years"
        going_on = "Going on with them." if len(known) >= _FEWEST_TO_FIT else ""
        if not weak_history(context, fund, fault, policy, going_on):
            return None
    try:
        trailing, smoothed = known["trailing_spread"].to_numpy(), known["trailing_cost"].to_numpy()
        return fit_cost(trailing, smoothed, known["cost"].mean(), _LEAST_M1.get(like, 0.0))
    except InputError as error:
        weak_history(context, fund, str(error), policy, "")
        return None


def _warn_if_unlike_published(
    context: StepContext, fund: str, share: Number, academy: pd.DataFrame, like: str
) -> None:
    """The target is set from this share, so no criterion would show that it is wrong."""
    figures = academy.set_index(["fund", "parameter"])["value"][like]
    theirs = 1 - figures["frictional_cost_bp"] / figures["mean_oas_bp"]
    if abs(share.value - theirs) > _FAR_FROM_PUBLISHED_SHARE:
        context.warn(
            f"{fund}: its history keeps {share.value:.0%} of the spread as excess return, and the "
            f"Academy's {theirs:.0%}. That share sets its target return. It is sensitive to "
            f"funds.{fund}.maturity_years, above all where a Treasury's return is subtracted.",
            share.name,
        )


def _fitted(context: StepContext, fund: str, fit: CostFit, implied: Number) -> list[Number]:
    method = (
        "least squares on the implied cost's trailing 3-month mean, with the total cost matched; "
        f"RMS error {fit.rms_error * 1e4:.1f} bp a month"
    )
    values = {
        "fitted_drift": fit.cost.drift,
        "kappa": fit.cost.kappa,
        "m1": fit.cost.m1,
        "m2": fit.cost.m2,
    }
    return [
        context.derive(f"{fund}.{key}", value, method=method, implied_cost=implied)
        for key, value in values.items()
    ]
