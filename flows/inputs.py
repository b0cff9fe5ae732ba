"""The quarterly inputs: from the user's files to the checked tables that features start from."""

from dataclasses import dataclass
from typing import Any, get_type_hints

from creditesg.inputs.history.blends import Blend
from creditesg.lineage.plan import Plan, placeholder
from flows.results import Results
from schemas.config.root import Config
from schemas.inputs.config import (
    SERIES_INPUTS,
    TABLE_INPUTS,
    TRANSITIONS,
    VM20,
    VM20_CURRENT,
    VM20_DEFAULT_COSTS,
)
from schemas.inputs.declaration import TableInput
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
from tasks.inputs import ingest, validate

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
    transition_rows: TransitionRows
    vm20: Vm20 = VM20.stored
    vm20_current: Vm20Current = VM20_CURRENT.stored
    vm20_default_costs: DefaultCosts = VM20_DEFAULT_COSTS.stored
    transitions: Transitions = TRANSITIONS.stored


def wire_inputs(plan: Plan, config: Config) -> Inputs:
    kinds = get_type_hints(Inputs)
    inputs = Inputs(**{name: placeholder(name, kind) for name, kind in kinds.items()})
    _wire_series(plan, config, inputs)
    kinds |= {declared.name: declared.table for declared in TABLE_INPUTS.values()}
    for declared in _tables_read(config):
        _wire_table(plan, config, declared, inputs.as_of)
    given = {name for node in plan.nodes for name in node.outputs}
    if absent := {name: kind for name, kind in kinds.items() if name not in given}:
        plan.add(ingest.not_given(absent))(list(absent))
    _wire_checks(plan, config, inputs)
    return inputs


def bundled_inputs(config: Config) -> Results:
    """The tables that bundled ones stand in for."""
    unset = [each for each in _tables_read(config) if not config.inputs.files(each)]
    return Results(stand_ins={each.name: each.stand_in.dated for each in unset if each.stand_in})


def _tables_read(config: Config) -> list[TableInput[Any, Any]]:
    # A check uses no matrix, and must not warn that a bundled one stands in.
    unused = TRANSITIONS if config.check.files else None
    return [declared for declared in TABLE_INPUTS.values() if declared is not unused]


def wire_daily_yield_checks(plan: Plan) -> None:
    """Check the yields of each day whose own curve is used by a step that is wired so far."""
    users = [node for node in plan.users_of(DAILY_YIELDS) if "observations" in node.arguments]
    if users:
        days = [node.arguments["as_of"] for node in users]
        plan.add(validate.day_yields)(DAILY_YIELDS, days)


def _wire_series(plan: Plan, config: Config, inputs: Inputs) -> None:
    observed = {}
    for name, declared in SERIES_INPUTS.items():
        if paths := config.inputs.files(declared):
            files, options = plan.files(name, paths), declared.options_in(config.read)
            observed[name] = plan.add(ingest.observations, name)(files, options)
    funds = list(config.funds)
    blends = {fund: each.spread_blend() for fund, each in config.history.items() if each.series}
    returns = {fund: Blend(each.returns) for fund, each in config.history.items() if each.returns}
    corporate = [name for blend in blends.values() for name in blend.less_treasury]
    claimed = list(config.migration.eigenvalue.series) if config.migration else []

    if config.as_of or not config.has_spread_history:
        plan.add(ingest.stated_as_of)(config.as_of)
    else:
        plan.add(ingest.latest_as_of)(
            oas=observed.get("oas"),
            yields=observed.get("yields") if corporate else None,
            funds=funds,
            blends=blends,
            claimed=claimed,
        )
    if "oas" in observed:
        plan.add(ingest.oas)(observed["oas"], inputs.as_of)
    if "yields" in observed:
        plan.add(ingest.yields)(observed["yields"], inputs.as_of)
    if "returns" in observed:
        plan.add(ingest.returns)(observed["returns"], inputs.as_of)
    if config.has_spread_history:
        yields = inputs.yields if corporate else None
        plan.add(ingest.history)(inputs.oas, yields, funds, blends, claimed)
    if "yields" in observed:
        plan.add(ingest.treasury)(inputs.yields, corporate)
    if "returns" in observed or returns:
        plan.add(ingest.return_history)(
            inputs.returns,
            inputs.yields,
            inputs.oas,
            config.maturities,
            blends=blends,
            return_blends=returns,
        )


def _wire_table(plan: Plan, config: Config, declared: TableInput[Any, Any], as_of: AsOf) -> None:
    name, day = declared.name, as_of if declared.uses_as_of else None
    read = plan.add(ingest.read_table(name))
    if paths := config.inputs.files(declared):
        read(name, plan.files(name, paths), declared.options_in(config.read), day, "")
    elif stand_in := declared.stand_in:
        # Settings that describe the user's files must not be applied to the bundled one.
        files = plan.files(name, bundled=stand_in.path)
        read(name, files, declared.options(), day, stand_in.description)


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
