"""The PPA curve, the value of liabilities on it, and their index over earlier curves."""

from datetime import date

import pandas as pd

from creditesg.lineage.plan import Plan
from flows.bonds import QUOTES, wire_bonds, wire_cash_flows, wire_treasury
from flows.results import Results
from schemas.config.root import Config
from schemas.inputs.tables import AsOf
from schemas.ppa import PpaConfig
from tasks.bonds import ingest
from tasks.ppa import calibrate, headlines, publish

_BUNDLED_BONDS = "examples/curves/simulated_bonds.csv"
_BUNDLED_DATE = date(2021, 12, 31)


def wire_ppa(plan: Plan, config: Config, settings: PpaConfig, as_of: AsOf) -> Results:
    """Earlier curves with no bonds give the index alone."""
    payments = wire_cash_flows(plan, "ppa", settings.cash_flows, settings.read.cash_flows, as_of)
    earlier = plan.add(ingest.yield_curves, "ppa")(
        plan.files("ppa_history", settings.history), as_of, settings.read.history.options()
    ).yield_curves
    sheets: list[pd.DataFrame] = []
    points = None
    if settings.bonds or not settings.history:
        listed = wire_bonds(
            plan,
            "ppa",
            settings.bonds,
            settings.ratings,
            settings.read.bonds,
            as_of,
            QUOTES,
            bundled=_BUNDLED_BONDS,
        )
        built = plan.add(calibrate.ppa_curve)(
            listed.bonds,
            listed.bonds_left_out,
            wire_treasury(plan, "ppa", config, as_of),
            as_of,
            as_of_stated=config.as_of is not None,
            bundled=not settings.bonds,
            weights=settings.weights,
            minimum_amount=settings.minimum_amount,
            money_market=settings.money_market,
            interpolation=settings.interpolation,
        )
        points = built.ppa_points
        valuation = plan.add(calibrate.ppa_valuation)(
            points, built.ppa_spline, payments, as_of, settings.interpolation
        )
        plan.add(headlines.liabilities)(valuation)
        plan.add(publish.ppa)(
            built.ppa_selection, built.ppa_excluded, points, built.ppa_curve, valuation, payments
        )
        sheets += [*built, valuation]
    index = plan.add(calibrate.liability_index)(
        earlier, points, payments, as_of, settings.interpolation, settings.periods
    )
    plan.add(publish.liability_index)(index.liability_index, index.liability_returns, payments)
    stand_ins = {} if settings.bonds or settings.history else {"ppa.bonds": _BUNDLED_DATE}
    return Results([*sheets, *index], not_covered=["ppa"], stand_ins=stand_ins)
