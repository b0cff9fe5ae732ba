"""From estimates to the parameters that meet the targets."""

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.funds.costs import MINIMUM_DRIFT
from creditesg.funds.model import FundModel
from creditesg.funds.spreads import LogSpreadProcess, volatility_scale
from creditesg.funds.steady_state import steady_return, with_mean_spread
from creditesg.funds.yield_effect import REFERENCE_YIELD, TUNING_SCENARIOS, yield_effect
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import CostEstimates, Estimates, FundParameters, SpreadParameters, Targets
from tasks.funds.calibrate.estimates import LARGEST_RESCALING
from tasks.market.tables import MarketTables

_ORDER = ["tau", "beta", "sigma", "maturity_years", "max_spread", "target_spread"]
_COST = ["drift", "kappa", "m1", "m2"]


@step("calibrate.adjustments")
def adjustments(
    context: StepContext,
    estimates: Estimates,
    targets: Targets,
    maturities: dict[str, float],
    beta: float,
) -> SpreadParameters:
    """Set beta, rescale sigma to keep the long-run variance, and solve tau for the target."""
    fitted = estimates.set_index(["fund", "parameter"])["value"]
    rows = []
    for fund, target in zip(targets["fund"], targets["spread"], strict=True):
        own = {
            "beta": _from_config(context, fund, "beta", "calibration.beta", beta),
            "maturity_years": _from_config(
                context, fund, "maturity_years", f"funds.{fund}.maturity_years", maturities[fund]
            ),
            "max_spread": Number(f"{fund}.max_spread", fitted[fund, "max_spread"]),
            "target_spread": Number(f"{fund}.target_spread", target),
        }
        own["sigma"] = _sigma(
            context, fund, fitted[fund, "beta"], fitted[fund, "sigma"], own["beta"]
        )
        process = LogSpreadProcess(target, beta, own["sigma"].value, own["max_spread"].value)
        try:
            tau = with_mean_spread(process, target).tau
        except InputError as error:
            raise InputError(f"{fund}: {error}. Check funds.{fund}.like and its ratings.") from None
        own["tau"] = context.derive(
            f"{fund}.tau",
            tau,
            method="solved so that the steady-state mean spread, cap included, is the target",
            terms={key: own[key] for key in ("target_spread", "beta", "sigma", "max_spread")},
        )
        rows += [(fund, key, own[key].value) for key in _ORDER]
    return SpreadParameters(pd.DataFrame(rows, columns=list(FundParameters.schema.columns)))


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
    flat = REFERENCE_YIELD if isinstance(treasury, str) else treasury
    entries = pd.concat([spread_parameters, cost_fit[list(FundParameters.schema.columns)]])
    values = entries.set_index(["fund", "parameter"])["value"].to_dict()
    model = FundModel.from_entries(entries.itertuples(index=False))
    effects = {}
    if market is not None:
        start = {name: values[name, "target_spread"] for name in model.funds}
        effects = yield_effect(model, market.source(), start, flat)
    for name, target in zip(targets["fund"], targets["excess_return"], strict=True):
        known = {
            key: Number(f"{name}.{key}", value)
            for (fund, key), value in values.items()
            if fund == name
        }
        steady = steady_return(model.funds[name], flat)
        process = {key: known[key] for key in ("tau", "beta", "sigma", "max_spread")}
        cost = context.derive(
            f"{name}.steady_variable_cost",
            steady.variable_cost,
            method="steady-state mean of m1 min(a, kappa) + m2 max(a - kappa, 0), by quadrature",
            terms={key: known[key] for key in ("kappa", "m1", "m2")} | process,
        )
        repricing = context.derive(
            f"{name}.steady_repricing",
            steady.repricing,
            method="steady-state monthly mean of duration times the spread's move, by quadrature",
            treasury=flat if isinstance(treasury, str) else Setting("market.treasury", flat),
            maturity_years=known["maturity_years"],
            terms=process,
        )
        spare = (values[name, "target_spread"] - target) / 12 - cost.value - repricing.value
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
            context.warn(
                f"{name}: meeting the target return takes a drift of {tuned.value * 1e4:.2f} bp a "
                f"month, under the minimum cost of {MINIMUM_DRIFT * 1e4:.0f} bp.",
                tuned.name,
            )
        values[name, "drift"] = tuned.value
    rows = [(name, key, values[name, key]) for name in model.funds for key in (*_ORDER, *_COST)]
    return FundParameters(pd.DataFrame(rows, columns=list(FundParameters.schema.columns)))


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


def _sigma(
    context: StepContext, fund: str, old_beta: float, old_sigma: float, beta: Number
) -> Number:
    terms = {
        "fitted_sigma": Number(f"{fund}.fitted_sigma", old_sigma),
        "fitted_beta": Number(f"{fund}.fitted_beta", old_beta),
        "beta": beta,
    }
    scale = volatility_scale(old_beta, beta.value)
    if scale > LARGEST_RESCALING:
        context.warn(
            f"{fund}: sigma is not rescaled, as that would more than double it.", f"{fund}.sigma"
        )
        method = "as fitted: there is too little mean reversion to rescale it"
        return context.derive(
            f"{fund}.sigma", old_sigma, formula="fitted_sigma", method=method, terms=terms
        )
    return context.derive(
        f"{fund}.sigma",
        old_sigma * scale,
        formula="fitted_sigma * sqrt((2 * beta - beta**2) / (2 * fitted_beta - fitted_beta**2))",
        method="rescaled to keep the stationary variance",
        terms=terms,
    )
