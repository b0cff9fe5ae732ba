"""The copula that history's residuals show, and the shocks inside a user's own scenarios."""

from typing import Any

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext, step
from creditesg.market.copula_fit import FEWEST_MONTHS, fit_copula
from creditesg.market.grid import grid_of
from creditesg.market.history import MarketHistory
from creditesg.market.source import recovery_to_table, supplied_paths
from creditesg.market.supplied import fit_recovery
from schemas.inputs.tables import EquityHistory, FundSpreadHistory, TreasuryHistory
from schemas.market import CopulaEstimates, SuppliedScenarios, SuppliedShocks

_HISTORY_OF = {"credit": "history", "equity": "equity_history", "rate": "treasury_history"}


@step("calibrate.copula", output="copula_fit")
def copula(
    context: StepContext,
    history: FundSpreadHistory,
    treasury_history: TreasuryHistory,
    equity_history: EquityHistory,
    groups: list[list[str]],
    shared_mixing: bool,
    required: bool,
) -> CopulaEstimates:
    """With no `groups`, all drivers form one, to show what a t copula would gain."""
    residuals = MarketHistory.of(history, treasury_history, equity_history).driver_residuals()
    observed = {
        f"group_{place}": known
        for place, group in enumerate(groups or [list(residuals)], 1)
        if len(known := [driver for driver in residuals if driver in group]) > 1
    }
    try:
        if len(residuals) < 2:
            raise InputError(
                f"it takes {FEWEST_MONTHS} months of spreads (inputs.oas) together with Treasury "
                "yields (inputs.yields) or equity (inputs.returns)."
            )
        fit = fit_copula(residuals, list(observed.values()), shared_mixing=shared_mixing)
    except InputError as error:
        if required:
            raise InputError(f"market.fit: no copula can be fitted: {error}") from None
        context.infer(f"No copula was fitted to history: {error}")
        return CopulaEstimates(pd.DataFrame())
    sources = sorted({_HISTORY_OF[driver.partition("_")[0]] for driver in residuals})
    history_rows = [Rows(table) for table in sources]
    rows: list[tuple[Any, ...]] = []
    for pair, value in fit.correlations.items():
        method = f"from Kendall's tau of {fit.observations} months of residuals"
        name = f"fitted_correlation.{'.'.join(pair)}"
        context.derive(name, value, method=method, rows=history_rows)
        rows.append((" ".join(pair), " ".join(pair), value, fit.standard_errors[pair], None))
    for name, found in zip(observed, fit.freedom, strict=True):
        nu, method = found.group.degrees_of_freedom, "maximum likelihood on the residuals' ranks"
        context.derive(f"fitted_degrees_of_freedom.{name}", nu, method=method, rows=history_rows)
        rows.append((name, " ".join(found.group.drivers), nu, found.standard_error, found.gain))
    columns = ["parameter", "drivers", "value", "standard_error", "likelihood_gain"]
    return CopulaEstimates(pd.DataFrame(rows, columns=columns).assign(months=fit.observations))


@step("calibrate.supplied_shocks")
def supplied_shocks(context: StepContext, parts: Parts[SuppliedScenarios]) -> SuppliedShocks:
    recovery = fit_recovery(supplied_paths(grid_of(part)) for part in parts)
    if not recovery.lines:
        context.warn("The supplied scenarios do not vary at random, so credit cannot follow them.")
    table = recovery_to_table(recovery)
    for driver, parameter, value in table.itertuples(index=False):
        name = f"supplied.{driver}.{parameter.replace(' ', '_')}"
        method = "least squares over all the supplied scenarios and months"
        context.derive(name, value, method=method, rows=[Rows("supplied_extent")])
    return SuppliedShocks(table)
