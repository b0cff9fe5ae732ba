"""The market model, and the user's own market scenarios. Any branch may ask: each is wired once."""

from datetime import timedelta

from creditesg.lineage.plan import Plan, Ref
from flows.branches.inputs import Inputs
from schemas.config.root import Config
from tasks.calibrate import dependence, market
from tasks.ingest import supplied


def wire_market(plan: Plan, config: Config, inputs: Inputs) -> Ref:
    settings = config.market
    if not _has(plan, market.market.name):
        within_month = config.as_of and (config.as_of + timedelta(days=1)).day > 1
        daily = within_month and config.inputs.yields
        plan.add(
            market.market,
            treasury=settings.treasury,
            start_curve=settings.start_curve,
            mean_reversion_point=settings.mean_reversion_point,
            dependence=settings.dependence,
            as_of=inputs.as_of,
            treasury_history=inputs.treasury_history,
            observations=Ref("yields_observations") if daily else None,
            fitted=wire_copula_fit(plan, config, inputs) if settings.fit else None,
            supplied_rates=wire_supplied(plan, config).get("extent"),
        )
    return Ref("market_parameters")


def wire_supplied(plan: Plan, config: Config) -> dict[str, Ref]:
    """What `market_source` takes as `supplied`: nothing, unless the user has scenarios."""
    own = config.market.supplied
    if not own.files:
        return {}
    parts = Ref("supplied_market")
    if not _has(plan, supplied.supplied_market.name):
        files = plan.files("supplied", own.files)
        plan.add(
            supplied.supplied_market,
            files=files,
            names=own.names,
            factors=own.factors,
            time_step=own.step,
        )
        plan.add(dependence.supplied_shocks, parts=parts)
    return {"parts": parts, "extent": Ref("supplied_extent"), "shocks": Ref("supplied_shocks")}


def wire_copula_fit(plan: Plan, config: Config, inputs: Inputs) -> Ref | None:
    files, settings = config.inputs, config.market
    if not (settings.fit or files.yields or (files.oas and files.returns)):
        return None
    if not _has(plan, dependence.copula.name):
        plan.add(
            dependence.copula,
            history=inputs.history,
            treasury_history=inputs.treasury_history,
            equity_history=inputs.equity_history,
            groups=[list(group.drivers) for group in settings.t_groups],
            shared_mixing=settings.shared_mixing,
            required=settings.fit,
        )
    return Ref("copula_fit")


def _has(plan: Plan, name: str) -> bool:
    return any(node.name == name for node in plan.nodes)
