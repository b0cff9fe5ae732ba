"""The market model of a run: its rates, its equity and its copula."""

from creditesg.common.parameters import values_of
from creditesg.lineage.derivation import Setting
from creditesg.lineage.step import StepContext, step
from creditesg.market.model import (
    EQUITY_DRIVERS,
    Market,
    mean_equity_factor,
)
from creditesg.market.normal_rates import FACTORS, NormalRates
from creditesg.market.rates import NO_FLOOR, YIELD_FLOOR, AcademyRates
from creditesg.market.start_curve import (
    LONG_RUN_CURVE,
)
from creditesg.market.table import market_to_table
from schemas.inputs.tables import (
    AsOf,
    Observations,
    TreasuryHistory,
)
from schemas.market import (
    CopulaEstimates,
    Dependence,
    MarketParameters,
    RateLoadings,
    SuppliedExtent,
)
from tasks.market.calibrate.dependence import SOURCES, chosen_copula
from tasks.market.calibrate.start_curve import (
    check_floors,
    daily_curve,
    month_end_curve,
    stated_curve,
)

_PUBLISHED_EQUITY_MEAN, _EQUITY_TOLERANCE = 1.088, 0.005


@step("calibrate.market")
def market(
    context: StepContext,
    treasury: str | float,
    start_curve: dict[str, float],
    mean_reversion_point: float,
    floor_short_rate: bool,
    dependence: Dependence,
    as_of: AsOf,
    treasury_history: TreasuryHistory,
    observations: Observations | None,
    fitted: CopulaEstimates | None,
    supplied_rates: SuppliedExtent | None,
    loadings: RateLoadings | None,
) -> MarketParameters:
    """Set the rate model's start, and the dependence between credit, rates and equity.

    Rates are normal if they have `loadings`.
    """
    rates: AcademyRates | NormalRates | float
    supplied = supplied_rates is not None and supplied_rates["has_rates"].item()
    if supplied and (
        treasury != "airg" or start_curve or mean_reversion_point != AcademyRates.tau1
    ):
        context.caveat(
            "The scenarios' Treasury yields are those of market.supplied. market.treasury, "
            "start_curve and mean_reversion_point do not change them."
        )
    if isinstance(treasury, str):
        curve = stated_curve(context, start_curve)
        if not curve and not supplied:
            day = as_of["as_of"].iloc[0]
            curve = daily_curve(context, observations, day) or month_end_curve(
                context, treasury_history, day
            )
        if loadings is not None:
            rates = NormalRates.of(curve or LONG_RUN_CURVE, loadings[list(FACTORS)].T)
        else:
            if curve and not supplied:
                check_floors(context, curve, stated=bool(start_curve))
            floor = YIELD_FLOOR if floor_short_rate else NO_FLOOR
            rates = AcademyRates(curve, tau1=mean_reversion_point, short_rate_floor=floor)
            _record_parameters(context, "rates", rates)
    else:
        rates = treasury
        flat = Setting("market.treasury", treasury)
        context.derive("market.flat_yield", treasury, formula="flat", flat=flat)
    copula = chosen_copula(context, dependence, fitted, normal=loadings is not None)
    model = Market(rates, copula=copula)
    _record_parameters(context, "equity", model.equity)
    if copula.of(EQUITY_DRIVERS) != Market().copula.of(EQUITY_DRIVERS):
        _check_equity(context, model)
    return MarketParameters(market_to_table(model))


def _check_equity(context: StepContext, model: Market) -> None:
    """The mean return depends on how volatility moves with it, which a user would not expect."""
    mean = mean_equity_factor(model)
    if abs(mean - _PUBLISHED_EQUITY_MEAN) > _EQUITY_TOLERANCE:
        context.caveat(
            f"With this dependence between equity_return and equity_volatility the mean one-year "
            f"equity return is {mean - 1:.1%}, not the published {_PUBLISHED_EQUITY_MEAN - 1:.1%}."
        )


def _record_parameters(context: StepContext, component: str, model: object) -> None:
    for name, value in values_of(model).items():
        if name == "tau1":
            point = Setting("market.mean_reversion_point", value)
            context.derive(f"{component}.{name}", value, formula="point", point=point)
        elif value != NO_FLOOR:
            context.derive(f"{component}.{name}", value, method=SOURCES[component])
