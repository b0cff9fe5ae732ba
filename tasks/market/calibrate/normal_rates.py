"""How far normal rates move in a year: from the user's yield history, or else the bundled one."""

import pandas as pd

from creditesg.common.frames import rows
from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS
from creditesg.common.notes import ON_EXPORT
from creditesg.common.raw_file import RawFile
from creditesg.common.tenors import tenor_label
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext, step
from creditesg.market.normal_rates import FACTORS, TENORS, curve_changes, fit_loadings, width_after
from schemas.inputs.tables import TreasuryHistory
from schemas.market import RateLoadings

_BUNDLED = "the US Treasury's par curve of 1990 to 2024"


@step("calibrate.rate_loadings")
def rate_loadings(
    context: StepContext,
    history: TreasuryHistory,
    bundled: list[RawFile],
    long_horizons: dict[str, int],
) -> RateLoadings:
    """Fit the three factors of normal rates to the 12-month changes in the Treasury curve.

    `long_horizons` holds the settings that take the rates further than they are made for.
    """
    changes = curve_changes(history)
    if len(changes) >= FEWEST_YEARLY_CHANGES:
        table = pd.DataFrame(fit_loadings(changes.to_numpy()).T, columns=list(FACTORS))
        table.insert(0, "tenor", TENORS)
        source = f"{len(changes)} overlapping years, {changes.index[0]} to {changes.index[-1] + 12}"
        behind = [Rows("treasury_history")]
        context.infer(f"Normal rates move as the Treasury curve did in {source}.")
    else:
        table = pd.read_csv(bundled[0].open())
        source, behind = f"{_BUNDLED}, as bundled", []
        context.warn(
            f"Normal rates move as {_BUNDLED} did. To fit them to your own market, give "
            f"{HISTORY_YEARS} years of yields from 1 to 10 years or longer in inputs.yields"
            + (f"; it has {len(changes)} 12-month changes." if len(history) else ".")
        )
    method = f"a rotated principal component of the 12-month changes in {source}"
    deviations = {}
    for row in rows(table):
        name = f"rates.{tenor_label(row.tenor)}"
        terms = {
            factor: context.derive(
                f"{name}.{factor}", getattr(row, factor), method=method, rows=behind
            )
            for factor in FACTORS
        }
        deviations[row.tenor] = width_after([term.value for term in terms.values()], 12)
        formula = f"sqrt({' + '.join(f'{factor} ** 2' for factor in FACTORS)})"
        context.derive(f"{name}.deviation", deviations[row.tenor], formula=formula, terms=terms)
    for key, months in long_horizons.items():
        context.warn(
            f"{key} is {months}, but normal rates are made for about a year. They never revert and "
            f"have no floor: by then the 10-year yield has a deviation of "
            f"{width_after([deviations[10]], months):.1%} around today's. Shorten the horizon, or "
            'set market.treasury = "airg".',
            ON_EXPORT,
        )
    return RateLoadings(table)
