"""How credit, rates and equity move together: as stated, in history, or in supplied scenarios."""

from itertools import combinations

import pandas as pd

from creditesg.common import frames
from creditesg.common.errors import InputError
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.market.copula_fit import FEWEST_MONTHS, fit_copula
from creditesg.market.copulas import Copula, TailGroup
from creditesg.market.correlation import Correlation, matrix_of_pairs, nearest_correlation
from creditesg.market.grid import grid_of
from creditesg.market.history import MarketHistory
from creditesg.market.model import (
    ACADEMY_CORRELATIONS,
    DRIVERS,
    EQUITY_DRIVERS,
)
from creditesg.market.source import supplied_paths
from creditesg.market.supplied import fit_recovery
from creditesg.market.table import recovery_to_table
from schemas.inputs.tables import (
    EquityHistory,
    FundSpreadHistory,
    TreasuryHistory,
)
from schemas.market import (
    CopulaEstimates,
    Dependence,
    SuppliedScenarios,
    SuppliedShocks,
)

_ACADEMY = "a published value: the American Academy of Actuaries'"
SOURCES = {
    "rates": f"{_ACADEMY} interest rate generator (AIRG)",
    "equity": f"{_ACADEMY} stochastic log-volatility model of equity returns",
}
_CREDIT_MODEL = f"{_ACADEMY} simplified model of bond fund returns (2022)"
_CORRELATION_SOURCES = {
    ("credit", "equity_volatility"): f"{_CREDIT_MODEL}, with its misprinted sign reversed",
    EQUITY_DRIVERS: SOURCES["equity"],
    ("rate_level", "rate_slope"): SOURCES["rates"],
}
# Each model's other parameters were fitted together with these, so a fit does not replace them.
_PAIRS_WITHIN_MODELS = (EQUITY_DRIVERS, ("rate_level", "rate_slope"))
# These are of the Academy's generator's own slope and volatility, which normal rates do not have.
_PAIRS_OF_THE_GENERATOR = (("rate_level", "rate_slope"), ("credit", "rate_volatility"))


def chosen_copula(
    context: StepContext, settings: Dependence, fitted: CopulaEstimates | None, *, normal: bool
) -> Copula:
    """Each figure as stated, or else as `fitted`, or else as published."""
    estimates = (
        {} if fitted is None else dict(zip(fitted["parameter"], fitted["value"], strict=True))
    )
    return Copula(
        _correlation(context, settings, estimates, normal=normal),
        _groups(context, settings, estimates),
        settings.shared_mixing,
    )


def _correlation(
    context: StepContext, settings: Dependence, estimates: dict[str, float], *, normal: bool
) -> Correlation:
    stated: dict[frozenset[str], Setting] = {
        frozenset((first, second)): Setting(f"market.correlations.{first}.{second}", value)
        for first, row in settings.correlations.items()
        for second, value in row.items()
    }
    requested: dict[tuple[str, str], Number] = {}
    for pair in combinations(DRIVERS, 2):
        name = f"{'asked_' if settings.nearest_correlation else ''}correlation.{'.'.join(pair)}"
        if setting := stated.get(frozenset(pair)):
            requested[pair] = context.derive(name, setting.value, formula="stated", stated=setting)
        elif (
            pair not in _PAIRS_WITHIN_MODELS
            and (value := estimates.get(" ".join(pair))) is not None
        ):
            fitted = Number(f"fitted_correlation.{'.'.join(pair)}", value)
            requested[pair] = context.derive(name, value, formula="fitted", fitted=fitted)
        elif normal and pair in _PAIRS_OF_THE_GENERATOR:
            method = "none, as the Academy's figure is for its own rate generator"
            requested[pair] = context.derive(name, 0.0, method=method)
        else:
            value, method = _default_correlation(pair)
            requested[pair] = context.derive(name, value, method=method)
    matrix = matrix_of_pairs(DRIVERS, {pair: number.value for pair, number in requested.items()})
    try:
        correlation = Correlation.from_matrix(DRIVERS, matrix)
    except InputError as error:
        if not settings.nearest_correlation:
            raise InputError(
                f"market.correlations: {error} Change them, or set market.nearest_correlation = "
                "true to take the nearest matrix that is valid."
            ) from None
        correlation = Correlation.from_matrix(DRIVERS, nearest_correlation(matrix))
        move = correlation.largest_gap(matrix)
        context.warn(f"{error} The nearest valid one is used; it moves one by up to {move:.3f}.")
    terms = {"_".join(pair): number for pair, number in requested.items()}
    for pair in combinations(DRIVERS, 2) if settings.nearest_correlation else ():
        method = "the nearest valid matrix, by Higham's alternating projections"
        name, value = f"correlation.{'.'.join(pair)}", correlation.between(*pair)
        context.derive(name, value, method=method, terms=terms)
    return correlation


def _default_correlation(pair: tuple[str, str]) -> tuple[float, str]:
    """The value, and where it is from."""
    remedy = f"market.correlations.{'.'.join(pair)} replaces it"
    if pair not in ACADEMY_CORRELATIONS:
        return 0.0, f"an assumption: the Academy's models leave this pair uncorrelated; {remedy}"
    return ACADEMY_CORRELATIONS[pair], f"{_CORRELATION_SOURCES.get(pair, _CREDIT_MODEL)}; {remedy}"


def _groups(
    context: StepContext, settings: Dependence, estimates: dict[str, float]
) -> tuple[TailGroup, ...]:
    groups = []
    for place, group in enumerate(settings.t_groups, 1):
        source: Setting | Number
        if group.degrees_of_freedom is not None:
            source = Setting("market.t_groups", group.degrees_of_freedom)
        elif (value := estimates.get(f"group_{place}")) is not None:
            source = Number(f"fitted_degrees_of_freedom.group_{place}", value)
        else:
            raise InputError(
                f"market.t_groups: fewer than two of {', '.join(group.drivers)} have a history "
                "to fit degrees_of_freedom to. State it, or add the history."
            )
        name = f"degrees_of_freedom.group_{place}"
        context.derive(name, source.value, formula="given", given=source)
        groups.append(TailGroup(group.drivers, source.value))
    return tuple(groups)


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
    """Fit the drivers' correlations and degrees of freedom to the residuals of their history."""
    residuals = MarketHistory.of(history, treasury_history, equity_history).driver_residuals()
    # With no groups, all drivers form one, to show what a t copula would gain.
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
    rows: list[tuple[str, str, float, float | None, float | None]] = []
    for pair, value in fit.correlations.items():
        method = f"from Kendall's tau of {fit.observations} months of residuals"
        name = f"fitted_correlation.{'.'.join(pair)}"
        context.derive(name, value, method=method, rows=history_rows)
        rows.append((" ".join(pair), " ".join(pair), value, fit.standard_errors[pair], None))
    for name, freedom in zip(observed, fit.freedom, strict=True):
        nu, method = freedom.group.degrees_of_freedom, "maximum likelihood on the residuals' ranks"
        context.derive(f"fitted_degrees_of_freedom.{name}", nu, method=method, rows=history_rows)
        drivers = " ".join(freedom.group.drivers)
        rows.append((name, drivers, nu, freedom.standard_error, freedom.gain))
    columns = ["parameter", "drivers", "value", "standard_error", "likelihood_gain"]
    return CopulaEstimates(pd.DataFrame(rows, columns=columns).assign(months=fit.observations))


@step("calibrate.supplied_shocks")
def supplied_shocks(context: StepContext, parts: Parts[SuppliedScenarios]) -> SuppliedShocks:
    """Fit the regressions that recover the shocks inside the supplied scenarios."""
    recovery = fit_recovery(supplied_paths(grid_of(part)) for part in parts)
    if not recovery.lines:
        context.warn("The supplied scenarios do not vary at random, so credit cannot follow them.")
    table = recovery_to_table(recovery)
    for driver, parameter, value in frames.rows(table):
        name = f"supplied.{driver}.{parameter.replace(' ', '_')}"
        method = "least squares over all the supplied scenarios and months"
        context.derive(name, value, method=method, rows=[Rows("supplied_extent")])
    return SuppliedShocks(table)
