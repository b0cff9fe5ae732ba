"""Treasury rates and equity: our model of them, and the user's own scenarios."""

from datetime import date, timedelta

from creditesg.lineage.plan import Plan
from creditesg.market.normal_rates import LONGEST_HORIZON
from flows.inputs import DAILY_YIELDS, Inputs
from flows.results import Results
from schemas.config.root import Config
from schemas.market import CopulaEstimates, RateLoadings
from tasks.market import ingest
from tasks.market.calibrate import dependence, normal_rates, parameters
from tasks.market.tables import MarketTables, Supplied

_BUNDLED_LOADINGS = "published/treasury_loadings_1990-2024.csv"
_BUNDLED_DATE = date(2024, 12, 31)


def wire_market(plan: Plan, config: Config, inputs: Inputs) -> MarketTables:
    settings, supplied = config.market, _wire_supplied(plan, config)
    within_month = config.as_of and (config.as_of + timedelta(days=1)).day > 1
    model = plan.add(parameters.market)(
        treasury=settings.treasury,
        start_curve=settings.start_curve,
        mean_reversion_point=settings.mean_reversion_point,
        floor_short_rate=settings.floor_short_rate,
        dependence=settings.dependence,
        as_of=inputs.as_of,
        treasury_history=inputs.treasury_history,
        observations=DAILY_YIELDS if within_month and config.inputs.yields else None,
        fitted=wire_copula_fit(plan, config, inputs) if settings.fit else None,
        supplied_rates=supplied.extent if supplied else None,
        loadings=_wire_loadings(plan, config, inputs) if settings.treasury == "normal" else None,
    )
    return MarketTables(model, supplied)


def bundled_rates(config: Config) -> Results:
    """Normal rates with no history of the user's rest on the bundled one."""
    bundled = config.market.treasury == "normal" and not config.inputs.yields
    return Results(stand_ins={"yields": _BUNDLED_DATE} if bundled else {})


def wire_copula_fit(plan: Plan, config: Config, inputs: Inputs) -> CopulaEstimates | None:
    files, settings = config.inputs, config.market
    if not (settings.fit or files.yields or (files.oas and files.returns)):
        return None
    return plan.add(dependence.copula)(
        inputs.history,
        inputs.treasury_history,
        inputs.equity_history,
        groups=[list(group.drivers) for group in settings.t_groups],
        shared_mixing=settings.shared_mixing,
        required=settings.fit,
    )


def _wire_loadings(plan: Plan, config: Config, inputs: Inputs) -> RateLoadings:
    horizons = {"simulation.months": config.simulation.months}
    if config.portfolio:
        horizons["portfolio.months"] = config.portfolio.months
    return plan.add(normal_rates.rate_loadings)(
        inputs.treasury_history,
        plan.files("rate_loadings", bundled=_BUNDLED_LOADINGS),
        {key: months for key, months in horizons.items() if months > LONGEST_HORIZON},
    )


def _wire_supplied(plan: Plan, config: Config) -> Supplied | None:
    settings = config.market.supplied
    if not settings.files:
        return None
    read = plan.add(ingest.supplied_market)(
        plan.files("supplied", settings.files),
        settings.names,
        settings.factors,
        settings.step,
        settings.credit,
        config.maturities,
        # Any other step asks only for the funds' maturities, and for 1 and 20 years.
        whole_curve=config.portfolio is not None,
    )
    shocks = plan.add(dependence.supplied_shocks)(read.supplied_market)
    returns = read.supplied_returns if settings.credit == "implied" else None
    return Supplied(read.supplied_market, read.supplied_extent, shocks, returns)
