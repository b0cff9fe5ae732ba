"""From estimates to the parameters that meet the targets."""

from typing import Literal

import pandas as pd

from creditesg.common.frames import rows
from creditesg.common.parameters import values_of
from creditesg.funds.bond_fund import LogSpreadProcess
from creditesg.funds.calibration import (
    HALFWAY_MONTHS,
    Estimate,
    ProcessEstimate,
    VarianceEstimate,
    adjust_process,
    can_rescale,
)
from creditesg.funds.costs import MINIMUM_DRIFT
from creditesg.funds.method import ACADEMY_BETA
from creditesg.funds.model import FLAT_YIELD, FundModel, values_by_fund
from creditesg.funds.probes import HALFWAY_START
from creditesg.funds.steady_state import steady_return
from creditesg.funds.yield_effect import TUNING_SCENARIOS, yield_effect
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import CostEstimates, Estimates, FundParameters, SpreadParameters, Targets
from tasks.market.tables import MarketTables

_COLUMNS = list(FundParameters.schema.columns)


@step("calibrate.adjustments")
def adjustments(
    context: StepContext,
    estimates: Estimates,
    targets: Targets,
    funds: dict[str, dict[str, float]],
    beta: float | Literal["solve"],
) -> SpreadParameters:
    """Set or solve beta, rescale sigma to keep the long-run variance, and solve tau for the target.

    `funds` holds the parameters that the config sets, by name and then by fund.
    """
    by_fund = values_by_fund(rows(estimates[_COLUMNS]))
    table = []
    for fund, target in zip(targets["fund"], targets["spread"], strict=True):
        estimate = _estimate(by_fund[fund])
        process = adjust_process(fund, estimate, beta, target)
        if beta == "solve":
            speed = _solved_beta(context, fund, estimate, process, target)
        else:
            speed = _from_config(context, fund, "beta", "calibration.beta", beta)
        settings = {key: values[fund] for key, values in funds.items()}
        for key, value in settings.items():
            _from_config(context, fund, key, f"funds.{fund}.{key}", value)
        context.derive(
            f"{fund}.tau",
            process.tau,
            method="solved so that the steady-state mean spread, cap included, is the target",
            target_spread=Number(f"{fund}.target_spread", target),
            beta=speed,
            sigma=_sigma(context, fund, estimate, speed, process.sigma),
            max_spread=Number(f"{fund}.max_spread", process.max_spread),
        )
        # In the order of the Academy's table.
        values = {"tau": process.tau, "beta": process.beta, "sigma": process.sigma} | settings
        values |= {"max_spread": process.max_spread, "target_spread": target}
        table += [(fund, key, value) for key, value in values.items()]
    return SpreadParameters(pd.DataFrame(table, columns=_COLUMNS))


@step("calibrate.drift", output="parameters")
def drift(
    context: StepContext,
    spread_parameters: SpreadParameters,
    cost_fit: CostEstimates,
    targets: Targets,
    treasury: str | float,
    market: MarketTables | None,
) -> FundParameters:
    """Tune each fund's drift so that its steady-state mean excess return is the target.

    That is exact on a flat yield. With a `market`, what its moving yields add is simulated.
    """
    flat = FLAT_YIELD if isinstance(treasury, str) else treasury
    adjusted = values_by_fund(rows(spread_parameters))
    entries = [*rows(spread_parameters), *rows(cost_fit[_COLUMNS])]
    model, calibrated = FundModel.from_entries(entries), values_by_fund(entries)
    effects, table = {}, []
    if market is not None:
        start = {name: adjusted[name]["target_spread"] for name in model.funds}
        effects = yield_effect(model, market.source(), start, flat)
    for name, target in zip(targets["fund"], targets["excess_return"], strict=True):
        fund = model.funds[name]
        values = adjusted[name] | fund.values
        known = {key: Number(f"{name}.{key}", value) for key, value in values.items()}
        for key, value in values.items():
            if key not in calibrated[name]:
                context.derive(f"{name}.{key}", value, method="the model's default")
        steady = steady_return(fund, flat)
        process = {key: known[key] for key in values_of(fund.process)}
        cost = context.derive(
            f"{name}.steady_variable_cost",
            steady.variable_cost,
            method="steady-state mean of m1 min(a, kappa) + m2 max(a - kappa, 0), by quadrature",
            terms={key: known[key] for key in values_of(fund.cost) if key != "drift"} | process,
        )
        repricing = context.derive(
            f"{name}.steady_repricing",
            steady.repricing,
            method="steady-state monthly mean of duration times the spread's move, by quadrature",
            treasury=flat if isinstance(treasury, str) else Setting("market.treasury", flat),
            maturity_years=known["maturity_years"],
            terms=process,
        )
        spare = (values["target_spread"] - target) / 12 - cost.value - repricing.value
        effect = _yield_effect(context, name, *effects[name], process) if effects else None
        tuned = context.derive(
            f"{name}.drift",
            spare + effect.value if effect else spare,
            formula="(target_spread - target_excess_return) / 12 - variable_cost - repricing"
            + (" + yield_effect" if effect else ""),
            terms={"yield_effect": effect} if effect else {},
            target_spread=known["target_spread"],
            target_excess_return=Number(f"{name}.target_excess_return", target),
            variable_cost=cost,
            repricing=repricing,
        )
        if tuned.value < MINIMUM_DRIFT:
            context.caveat(
                f"{name}: meeting the target return takes a drift of {tuned.value * 1e4:.2f} bp a "
                f"month, under the minimum cost of {MINIMUM_DRIFT * 1e4:.0f} bp.",
                tuned.name,
            )
        table += [(name, *entry) for entry in (values | {"drift": tuned.value}).items()]
    return FundParameters(pd.DataFrame(table, columns=_COLUMNS))


def _yield_effect(
    context: StepContext, fund: str, mean: float, error: float, process: dict[str, Number]
) -> Number:
    return context.derive(
        f"{fund}.yield_effect",
        mean,
        method="steady-state monthly mean of the excess return on the market's yields less that on "
        f"the flat one, over {TUNING_SCENARIOS:,} scenarios of a random stream kept for tuning",
        rows=[Rows("market_parameters")],
        standard_error=error,
        terms=process,
    )


def _from_config(context: StepContext, fund: str, name: str, key: str, value: float) -> Number:
    return context.derive(f"{fund}.{name}", value, formula="setting", setting=Setting(key, value))


def _estimate(values: dict[str, float]) -> Estimate:
    if "variance" in values:
        return VarianceEstimate(values["variance"], values["max_spread"])
    return ProcessEstimate(values["beta"], values["sigma"], values["max_spread"])


def _estimate_terms(fund: str, estimate: Estimate) -> dict[str, Number]:
    if isinstance(estimate, VarianceEstimate):
        values = {"fitted_variance": estimate.variance}
    else:
        values = {"fitted_sigma": estimate.sigma, "fitted_beta": estimate.beta}
    return {key: Number(f"{fund}.{key}", value) for key, value in values.items()}


def _solved_beta(
    context: StepContext, fund: str, estimate: Estimate, process: LogSpreadProcess, target: float
) -> Number:
    earliest, latest = HALFWAY_MONTHS
    return context.derive(
        f"{fund}.beta",
        process.beta,
        method=f"the value nearest {ACADEMY_BETA} at which the mean spread from {HALFWAY_START} "
        f"times the target is halfway there in {earliest:g} to {latest:g} months, by quadrature",
        setting=Setting("calibration.beta", "solve"),
        target_spread=Number(f"{fund}.target_spread", target),
        max_spread=Number(f"{fund}.max_spread", process.max_spread),
        terms=_estimate_terms(fund, estimate),
    )


def _sigma(
    context: StepContext, fund: str, estimate: Estimate, beta: Number, sigma: float
) -> Number:
    terms = _estimate_terms(fund, estimate) | {"beta": beta}
    if isinstance(estimate, VarianceEstimate):
        formula = "sqrt(fitted_variance * (2 * beta - beta**2))"
        method = "set to give the estimated stationary variance"
        return context.derive(f"{fund}.sigma", sigma, formula=formula, method=method, terms=terms)
    if not can_rescale(estimate.beta, beta.value):
        context.caveat(
            f"{fund}: sigma is not rescaled, as that would more than double it.", f"{fund}.sigma"
        )
        method = "as fitted: there is too little mean reversion to rescale it"
        return context.derive(
            f"{fund}.sigma", sigma, formula="fitted_sigma", method=method, terms=terms
        )
    return context.derive(
        f"{fund}.sigma",
        sigma,
        formula="fitted_sigma * sqrt((2 * beta - beta**2) / (2 * fitted_beta - fitted_beta**2))",
        method="rescaled to keep the stationary variance",
        terms=terms,
    )
