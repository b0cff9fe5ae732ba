"""The quarterly inputs: from the user's files to the checked tables that features start from."""

from dataclasses import dataclass
from typing import get_type_hints

from creditesg.inputs.history.blends import Blend
from creditesg.lineage.plan import Plan, placeholder
from schemas.config.root import Config
from schemas.inputs.config import ReadConfig
from schemas.inputs.tables import (
    AsOf,
    DefaultCosts,
    EquityHistory,
    ExcessHistory,
    FundSpreadHistory,
    Oas,
    Observations,
    RatingHistory,
    Returns,
    TransitionRows,
    Transitions,
    TreasuryHistory,
    Vm20,
    Vm20Current,
    Yields,
)
from tasks.inputs import validate
from tasks.inputs.ingest import series, tables
from tasks.inputs.ingest.not_given import not_given

_BUNDLED_VM20 = "published/vm20_long_term_spreads_2021-12-31.csv"
_BUNDLED_TRANSITIONS = "published/sp_transitions_1981-2010.csv"

# Every day's yields, which a run has only if it is given `inputs.yields`.
DAILY_YIELDS = placeholder("yields_observations", Observations)


@dataclass(frozen=True)
class Inputs:
    """Each field is the artifact of that name. Any history may be empty; none goes past as_of."""

    as_of: AsOf
    oas: Oas
    yields: Yields
    returns: Returns
    history: FundSpreadHistory
    excess_history: ExcessHistory
    treasury_history: TreasuryHistory
    rating_history: RatingHistory
    equity_history: EquityHistory
    vm20: Vm20
    vm20_current: Vm20Current
    vm20_default_costs: DefaultCosts
    transitions: Transitions
    transition_rows: TransitionRows


def wire_inputs(plan: Plan, config: Config) -> Inputs:
    kinds = get_type_hints(Inputs)
    inputs = Inputs(**{name: placeholder(name, kind) for name, kind in kinds.items()})
    _wire_series(plan, config, inputs)
    _wire_tables(plan, config, inputs.as_of)
    made = {name for node in plan.nodes for name in node.outputs}
    if absent := {name: kind for name, kind in kinds.items() if name not in made}:
        plan.add(not_given(absent))(list(absent))
    _wire_checks(plan, config, inputs)
    return inputs


def wire_daily_yield_checks(plan: Plan) -> None:
    """Check the yields of each day whose own curve is used by a step that is wired so far."""
    users = [node for node in plan.users_of(DAILY_YIELDS) if "observations" in node.arguments]
    if users:
        days = [node.arguments["as_of"] for node in users]
        plan.add(validate.day_yields)(DAILY_YIELDS, days)


def _wire_series(plan: Plan, config: Config, inputs: Inputs) -> None:
    observed = {}
    for kind in ("oas", "yields", "returns"):
        if paths := getattr(config.inputs, kind):
            files, options = plan.files(kind, paths), getattr(config.read, kind).options()
            observed[kind] = plan.add(series.observations, kind)(files, options)
    funds = list(config.funds)
    blends = {fund: each.spread_blend() for fund, each in config.history.items() if each.series}
    returns = {fund: Blend(each.returns) for fund, each in config.history.items() if each.returns}
    corporate = [name for blend in blends.values() for name in blend.less_treasury]
    claimed = list(config.migration.eigenvalue.series) if config.migration else []
    has_history = "oas" in observed or bool(blends)

    if config.as_of or not has_history:
        plan.add(series.stated_as_of)(config.as_of)
    else:
        plan.add(series.latest_as_of)(
            oas=observed.get("oas"),
            yields=observed.get("yields") if corporate else None,
            funds=funds,
            blends=blends,
            claimed=claimed,
        )
    if "oas" in observed:
        plan.add(series.oas)(observed["oas"], inputs.as_of)
    if "yields" in observed:
        plan.add(series.yields)(observed["yields"], inputs.as_of)
    if "returns" in observed:
        plan.add(series.returns)(observed["returns"], inputs.as_of)
    if has_history:
        yields = inputs.yields if corporate else None
        plan.add(series.history)(inputs.oas, yields, funds, blends, claimed)
    if "yields" in observed:
        plan.add(series.treasury)(inputs.yields, corporate)
    if "returns" in observed or returns:
        plan.add(series.return_history)(
            inputs.returns,
            inputs.yields,
            inputs.oas,
            config.maturities,
            blends=blends,
            return_blends=returns,
        )


def _wire_tables(plan: Plan, config: Config, as_of: AsOf) -> None:
    inputs, read = config.inputs, config.read
    # Settings that describe the user's files must not be applied to the bundled ones.
    defaults = ReadConfig()
    plan.add(tables.vm20)(
        plan.files("vm20", inputs.vm20, bundled=_BUNDLED_VM20),
        (read if inputs.vm20 else defaults).vm20.options(),
        as_of,
        bundled="" if inputs.vm20 else "VM-20 long-term spreads (Tables H and I) at 2021-12-31",
    )
    if inputs.vm20_current:
        files = plan.files("vm20_current", inputs.vm20_current)
        plan.add(tables.vm20_current)(files, read.vm20_current.options(), as_of)
    if inputs.vm20_default_costs:
        files = plan.files("vm20_default_costs", inputs.vm20_default_costs)
        plan.add(tables.vm20_default_costs)(files, read.vm20_default_costs.options(), as_of)
    if config.check.files:
        # A check uses no matrix, and must not warn that a bundled one stands in.
        return
    plan.add(tables.transitions)(
        plan.files("transitions", inputs.transitions, bundled=_BUNDLED_TRANSITIONS),
        (read if inputs.transitions else defaults).transitions.options(),
        bundled="" if inputs.transitions else "S&P's one-year transitions, averaged over 1981-2010",
    )


def _wire_checks(plan: Plan, config: Config, inputs: Inputs) -> None:
    plan.add(validate.history)(
        inputs.history,
        inputs.rating_history,
        inputs.excess_history,
        inputs.treasury_history,
        inputs.as_of,
        plan.baseline(inputs.history),
        plan.baseline(inputs.rating_history),
        config.funds,
        config.validation.max_stale_months,
    )
    plan.add(validate.vm20)(inputs.vm20, inputs.vm20_current, plan.baseline(inputs.vm20))
    if not config.check.files:
        plan.add(validate.transitions)(
            inputs.transitions, inputs.transition_rows, plan.baseline(inputs.transitions)
        )
