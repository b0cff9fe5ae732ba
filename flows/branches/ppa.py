"""The `[ppa]` branch."""

from creditesg.lineage.plan import Plan, Ref
from flows.branches.bond_inputs import QUOTES, wire_bonds, wire_cash_flows, wire_treasury
from flows.branches.contribution import Contribution
from flows.branches.inputs import Inputs
from schemas.config.curves import PpaConfig
from schemas.config.root import Config
from tasks.calibrate import liabilities, ppa
from tasks.ingest import curves as ingest
from tasks.publish import curves as publish

_BUNDLED_BONDS = "examples/curves/simulated_bonds.csv"


def wire_ppa(plan: Plan, config: Config, settings: PpaConfig, inputs: Inputs) -> Contribution:
    """Earlier curves with no bonds give the index alone."""
    as_of = inputs.as_of
    cash_flows = wire_cash_flows(plan, "ppa", settings.cash_flows, settings.read.cash_flows, as_of)
    earlier = plan.add(
        ingest.yield_curves,
        label="ppa",
        files=plan.files("ppa_history", settings.history),
        as_of=as_of,
        options=settings.read.history.options(),
    )["yield_curves"]
    sections, sheets, points = [], [], None
    if settings.bonds or not settings.history:
        listed = wire_bonds(
            plan, "ppa", settings.bonds, settings, as_of, QUOTES, bundled=_BUNDLED_BONDS
        )
        built = plan.add(
            ppa.ppa_curve,
            bonds=listed["bonds"],
            left_out=listed["bonds_left_out"],
            treasury=wire_treasury(plan, "ppa", config, as_of),
            as_of=as_of,
            as_of_stated=config.as_of is not None,
            bundled=not settings.bonds,
            weights=settings.weights,
            minimum_amount=settings.minimum_amount,
            money_market=settings.money_market,
            interpolation=settings.interpolation,
        )
        points = built["ppa_points"]
        valued = plan.add(
            liabilities.ppa_valuation,
            points=points,
            spline=built["ppa_spline"],
            cash_flows=cash_flows,
            as_of=as_of,
            interpolation=settings.interpolation,
        )
        page = plan.add(
            publish.ppa,
            selection=built["ppa_selection"],
            excluded=built["ppa_excluded"],
            points=points,
            curves=built["ppa_curve"],
            valuation=valued["ppa_valuation"],
            cash_flows=cash_flows,
        )
        sections.append(page["ppa_sections"])
        sheets += [*map(Ref, built.outputs), valued["ppa_valuation"]]
    index = plan.add(
        liabilities.liability_index,
        earlier=earlier,
        points=points,
        cash_flows=cash_flows,
        as_of=as_of,
        interpolation=settings.interpolation,
        periods=settings.periods,
    )
    page = plan.add(
        publish.liability_index,
        index=index["liability_index"],
        returns=index["liability_returns"],
        cash_flows=cash_flows,
    )
    sections.append(page["liability_index_sections"])
    return Contribution(sections, sheets=[*sheets, *map(Ref, index.outputs)])
