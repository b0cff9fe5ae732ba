"""Cost-of-capital spreads, as stated or fitted to prices, and the capital that they imply."""

import pandas as pd

from creditesg.cost_of_capital.basis import SECTION
from creditesg.lineage.plan import Plan
from flows.bonds import HOLDINGS, QUOTES, wire_bonds, wire_cash_flows, wire_treasury
from flows.inputs import Inputs
from flows.results import Results
from schemas.config.root import Config
from schemas.cost_of_capital import CalibrationConfig, CostOfCapitalConfig, CostOfCapitalIntensities
from schemas.migration.tables import Intensities
from tasks.bonds import ingest
from tasks.cost_of_capital import headlines, publish
from tasks.cost_of_capital.calibrate import curves, parameters


def wire_cost_of_capital(
    plan: Plan,
    config: Config,
    settings: CostOfCapitalConfig,
    inputs: Inputs,
    generator: Intensities,
) -> Results:
    as_of, intensities = inputs.as_of, None
    if settings.repaired_generator and not settings.two_state:
        intensities = plan.add(parameters.repaired)(generator)
    elif not settings.two_state:
        intensities = plan.add(parameters.logarithm)(inputs.transitions, inputs.transition_rows)
    estimates: list[pd.DataFrame]
    if settings.calibration:
        # The config refuses to fit the two-state model, which alone has no matrix.
        assert intensities is not None
        fitted = _wire_fit(plan, config, settings, settings.calibration, inputs, intensities)
        basis, estimates = fitted.cost_of_capital_parameters, list(fitted)
    else:
        basis = plan.add(parameters.stated_parameters)(settings.assumptions, intensities)
        estimates = [basis]
    curve = plan.add(curves.curve)(basis, intensities)
    payments = wire_cash_flows(plan, SECTION, settings.cash_flows, settings.read.cash_flows, as_of)
    assets = None
    if settings.assets:
        assets = wire_bonds(
            plan, SECTION, settings.assets, settings.ratings, settings.read.bonds, as_of, HOLDINGS
        ).bonds
    capital = plan.add(curves.capital_offset)(
        basis,
        intensities,
        settings.rating,
        wire_treasury(plan, SECTION, config, as_of),
        payments,
        assets,
        settings.unrated,
        as_of,
        as_of_stated=config.as_of is not None,
    )
    plan.add(headlines.balance)(capital.cost_of_capital_valuation, capital.capital_offset)
    plan.add(publish.cost_of_capital)(
        settings.rating, basis, curve, capital, payments, matched=assets is None
    )
    return Results([*curve, *estimates, *capital], not_covered=[SECTION])


def _wire_fit(
    plan: Plan,
    config: Config,
    settings: CostOfCapitalConfig,
    calibration: CalibrationConfig,
    inputs: Inputs,
    intensities: CostOfCapitalIntensities,
) -> parameters.FitTables:
    spread_curves = plan.add(ingest.spread_curves, SECTION)(
        plan.files("cost_of_capital_spreads", calibration.spreads),
        inputs.as_of,
        settings.read.spreads.options(),
    ).spread_curves
    bond_lists = {}
    for day, files in sorted(calibration.bonds.items()):
        label = f"prices_{day:%Y%m%d}"
        priced_on = plan.add(ingest.price_date, label)(day, inputs.as_of)
        bond_lists[label] = parameters.PricedList(
            priced_on,
            wire_bonds(
                plan, label, files, settings.ratings, settings.read.bonds, priced_on, QUOTES
            ).bonds,
            # The stated curve is that of as_of, and of no earlier date.
            wire_treasury(plan, label, config, priced_on, stated=day == config.as_of),
        )
    from_history = not (calibration.spreads or calibration.bonds)
    fitted = plan.add(parameters.fit)(
        settings.assumptions,
        intensities,
        inputs.as_of,
        inputs.rating_history if from_history else None,
        spread_curves,
        bond_lists,
        calibration.terms,
        calibration.fixed,
        calibration.holdout,
    )
    plan.add(publish.calibration)(
        fitted.cost_of_capital_path,
        fitted.cost_of_capital_errors,
        fitted.cost_of_capital_diagnostics,
    )
    return fitted
