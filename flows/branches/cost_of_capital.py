"""The `[cost_of_capital]` branch."""

from creditesg.lineage.plan import Plan, Ref
from flows.branches.bond_inputs import HOLDINGS, QUOTES, wire_bonds, wire_cash_flows, wire_treasury
from flows.branches.contribution import Contribution
from flows.branches.inputs import Inputs
from schemas.config.curves import CalibrationConfig, CostOfCapitalConfig
from schemas.config.root import Config
from tasks.calibrate import capital_offset, cost_of_capital, cost_of_capital_fit
from tasks.ingest import curves as ingest
from tasks.publish import curves as publish


def wire_cost_of_capital(
    plan: Plan, config: Config, settings: CostOfCapitalConfig, inputs: Inputs
) -> Contribution:
    label, as_of = cost_of_capital.SECTION, inputs.as_of
    intensities = _intensities(plan, settings, inputs)
    basis = {"assumptions": settings.assumptions, "intensities": intensities}
    sections = []
    if calibration := settings.calibration:
        found = plan.add(
            cost_of_capital_fit.fit,
            "",
            **basis,
            **_prices(plan, config, settings, calibration, inputs),
            as_of=as_of,
            terms=calibration.terms,
            fixed=calibration.fixed,
            holdout=calibration.holdout,
        )
        page = plan.add(
            publish.calibration,
            path=found["cost_of_capital_path"],
            errors=found["cost_of_capital_errors"],
            diagnostics=found["cost_of_capital_diagnostics"],
        )
        sections.append(page["cost_of_capital_fit_sections"])
    else:
        found = plan.add(cost_of_capital.stated_parameters, "", **basis)
    parameters = found["cost_of_capital_parameters"]
    spreads = plan.add(cost_of_capital.curve, parameters=parameters, intensities=intensities)
    cash_flows = wire_cash_flows(plan, label, settings.cash_flows, settings.read.cash_flows, as_of)
    assets = (
        wire_bonds(plan, label, settings.assets, settings, as_of, HOLDINGS)
        if settings.assets
        else None
    )
    offset = plan.add(
        capital_offset.capital_offset,
        parameters=parameters,
        intensities=intensities,
        rating=settings.rating,
        treasury=wire_treasury(plan, label, config, as_of),
        cash_flows=cash_flows,
        bonds=assets and assets["bonds"],
        unrated=settings.unrated,
        as_of=as_of,
        as_of_stated=config.as_of is not None,
    )
    page = plan.add(
        publish.cost_of_capital,
        rating=settings.rating,
        parameters=parameters,
        curve=spreads["cost_of_capital_curve"],
        durations=spreads["cost_of_capital_durations"],
        liability_curve=offset["liability_curve"],
        valuation=offset["cost_of_capital_valuation"],
        balance=offset["cost_of_capital_balance"],
        offset=offset["capital_offset"],
        cash_flows=cash_flows,
        matched=assets is None,
    )
    sheets = [Ref(name) for node in (spreads, found, offset) for name in node.outputs]
    return Contribution([*sections, page["cost_of_capital_sections"]], sheets)


def _intensities(plan: Plan, settings: CostOfCapitalConfig, inputs: Inputs) -> Ref | None:
    if settings.two_state:
        return None
    if settings.repaired_generator:
        node = plan.add(cost_of_capital.repaired, generator=Ref("generator"))
    else:
        node = plan.add(
            cost_of_capital.logarithm, transitions=inputs.transitions, rows=inputs.transition_rows
        )
    return node["cost_of_capital_intensities"]


def _prices(
    plan: Plan,
    config: Config,
    settings: CostOfCapitalConfig,
    calibration: CalibrationConfig,
    inputs: Inputs,
) -> dict[str, object]:
    from_history = not (calibration.spreads or calibration.bonds)
    spreads = plan.add(
        ingest.spread_curves,
        label=cost_of_capital.SECTION,
        files=plan.files("cost_of_capital_spreads", calibration.spreads),
        as_of=inputs.as_of,
        options=settings.read.spreads.options(),
    )
    bond_lists = {}
    for day, files in sorted(calibration.bonds.items()):
        label = f"prices_{day:%Y%m%d}"
        priced = plan.add(ingest.price_date, label=label, day=day, as_of=inputs.as_of)["price_date"]
        listed = wire_bonds(plan, label, files, settings, priced, QUOTES)["bonds"]
        # The stated curve is that of as_of, and of no earlier date.
        treasury = wire_treasury(plan, label, config, priced, stated=day == config.as_of)
        bond_lists[label] = [priced, listed, treasury]
    return {
        "rating_history": inputs.rating_history if from_history else None,
        "spread_curves": spreads["spread_curves"],
        "bond_lists": bond_lists,
    }
