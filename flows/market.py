"""Treasury rates and equity: our model of them, and the user's own scenarios."""

from datetime import timedelta

from creditesg.lineage.plan import Plan
from flows.inputs import DAILY_YIELDS, Inputs
from schemas.config.root import Config
from schemas.market import CopulaEstimates
from tasks.market import calibrate, ingest
from tasks.market.tables import MarketTables, Supplied


def wire_market(plan: Plan, config: Config, inputs: Inputs) -> MarketTables:
    settings, supplied = config.market, _wire_supplied(plan, config)
    within_month = config.as_of and (config.as_of + timedelta(days=1)).day > 1
    parameters = plan.add(calibrate.market)(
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
    )
    return MarketTables(parameters, supplied)


def wire_copula_fit(plan: Plan, config: Config, inputs: Inputs) -> CopulaEstimates | None:
    files, settings = config.inputs, config.market
    if not (settings.fit or files.yields or (files.oas and files.returns)):
        return None
    return plan.add(calibrate.copula)(
        inputs.history,
        inputs.treasury_history,
        inputs.equity_history,
        groups=[list(group.drivers) for group in settings.t_groups],
        shared_mixing=settings.shared_mixing,
        required=settings.fit,
    )


def _wire_supplied(plan: Plan, config: Config) -> Supplied | None:
    settings = config.market.supplied
    if not settings.files:
        return None
    read = plan.add(ingest.supplied_market)(
        plan.files("supplied", settings.files), settings.names, settings.factors, settings.step
    )
    shocks = plan.add(calibrate.supplied_shocks)(read.supplied_market)
    return Supplied(read.supplied_market, read.supplied_extent, shocks)
