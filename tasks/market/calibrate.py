"""The market model's parameters, the copula in history, and the shocks in supplied scenarios."""

from itertools import combinations

import pandas as pd

from creditesg.bonds.treasury import ParCurve
from creditesg.common import frames
from creditesg.common.errors import InputError
from creditesg.common.parameters import values_of
from creditesg.common.tenors import tenor_in_years, tenor_label
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Between, Number, Rows, Setting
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
    Market,
    mean_equity_factor,
)
from creditesg.market.normal_rates import FACTORS, NormalRates
from creditesg.market.rates import LONG_TENOR, NO_FLOOR, YIELD_FLOOR, AcademyRates
from creditesg.market.source import supplied_paths
from creditesg.market.start_curve import (
    LONG_RUN_CURVE,
    RECENT,
    largest_lift,
    last_whole_curve,
    recent_daily_curve,
)
from creditesg.market.supplied import fit_recovery
from creditesg.market.table import market_to_table, recovery_to_table
from schemas.inputs.tables import (
    AsOf,
    EquityHistory,
    FundSpreadHistory,
    Observations,
    TreasuryHistory,
)
from schemas.market import (
    CopulaEstimates,
    Dependence,
    MarketParameters,
    RateLoadings,
    SuppliedExtent,
    SuppliedScenarios,
    SuppliedShocks,
)

_ACADEMY = "a published value: the American Academy of Actuaries'"
_SOURCES = {
    "rates": f"{_ACADEMY} interest rate generator (AIRG)",
    "equity": f"{_ACADEMY} stochastic log-volatility model of equity returns",
}
_CREDIT_MODEL = f"{_ACADEMY} simplified model of bond fund returns (2022)"
_CORRELATION_SOURCES = {
    ("credit", "equity_volatility"): f"{_CREDIT_MODEL}, with its misprinted sign reversed",
    EQUITY_DRIVERS: _SOURCES["equity"],
    ("rate_level", "rate_slope"): _SOURCES["rates"],
}
# Each model's other parameters were fitted together with these, so a fit does not replace them.
_PAIRS_WITHIN_MODELS = (EQUITY_DRIVERS, ("rate_level", "rate_slope"))
# These are of the Academy's generator's own slope and volatility, which normal rates do not have.
_PAIRS_OF_THE_GENERATOR = (("rate_level", "rate_slope"), ("credit", "rate_volatility"))
_MOST_FLOORED_BP = 5
_PUBLISHED_EQUITY_MEAN, _EQUITY_TOLERANCE = 1.088, 0.005


@step("calibrate.market")
def market(
    context: StepContext,
    treasury: str | float,
    start_curve: dict[str, float],
    mean_reversion_point: float,
    floor_short_rate: bool,
    dependence: Dependence,
    as_of: AsOf,
    treasury_history: TreasuryHistory,
    observations: Observations | None,
    fitted: CopulaEstimates | None,
    supplied_rates: SuppliedExtent | None,
    loadings: RateLoadings | None,
) -> MarketParameters:
    """Set the rate model's start, and the dependence between credit, rates and equity.

    Rates are normal if they have `loadings`.
    """
    rates: AcademyRates | NormalRates | float
    supplied = supplied_rates is not None and supplied_rates["has_rates"].item()
    if supplied and (
        treasury != "airg" or start_curve or mean_reversion_point != AcademyRates.tau1
    ):
        context.caveat(
            "The scenarios' Treasury yields are those of market.supplied. market.treasury, "
            "start_curve and mean_reversion_point do not change them."
        )
    if isinstance(treasury, str):
        curve = _stated_curve(context, start_curve)
        if not curve and not supplied:
            day = as_of["as_of"].iloc[0]
            curve = _daily_curve(context, observations, day) or _month_end_curve(
                context, treasury_history, day
            )
        if loadings is not None:
            rates = NormalRates.of(curve or LONG_RUN_CURVE, loadings[list(FACTORS)].T)
        else:
            if curve and not supplied:
                _check_floors(context, curve, stated=bool(start_curve))
            floor = YIELD_FLOOR if floor_short_rate else NO_FLOOR
            rates = AcademyRates(curve, tau1=mean_reversion_point, short_rate_floor=floor)
            _record_parameters(context, "rates", rates)
    else:
        rates = treasury
        flat = Setting("market.treasury", treasury)
        context.derive("market.flat_yield", treasury, formula="flat", flat=flat)
    estimates = (
        {} if fitted is None else dict(zip(fitted["parameter"], fitted["value"], strict=True))
    )
    copula = Copula(
        _correlation(context, dependence, estimates, normal=loadings is not None),
        _groups(context, dependence, estimates),
        dependence.shared_mixing,
    )
    model = Market(rates, copula=copula)
    _record_parameters(context, "equity", model.equity)
    if copula.of(EQUITY_DRIVERS) != Market().copula.of(EQUITY_DRIVERS):
        _check_equity(context, model)
    return MarketParameters(market_to_table(model))


def _check_floors(context: StepContext, curve: ParCurve, *, stated: bool) -> None:
    """Bonds are valued on the model's curve of month 0, so a floored start misprices them."""
    tenor, lowest, lift_bp = largest_lift(curve)
    fault = (
        f"The start curve's {tenor_label(tenor)} yield is {lowest:.3%}, and the rate generator's "
        f"floor of {YIELD_FLOOR:.2%} lifts it by {lift_bp:.3g} bp."
    )
    if lift_bp > _MOST_FLOORED_BP:
        raise InputError(
            f"{'market.start_curve' if stated else 'inputs.yields'}: {fault} A run stops at over "
            f"{_MOST_FLOORED_BP} bp, since bonds would be valued on another curve than yours. "
            'Set market.treasury = "normal", or give your own rate scenarios in '
            "market.supplied.files. Both may be negative."
        )
    if lift_bp > 0:
        context.warn(f"{fault} Scenarios and bond values start from the lifted curve.")
    if (long_rate := curve.at(LONG_TENOR)) < AcademyRates.r_min:
        context.caveat(
            f"The start curve's 20y yield is {long_rate:.2%}. The rate generator keeps its "
            f"expected value at {AcademyRates.r_min:.2%} or more, so it jumps in month 1."
        )


def _check_equity(context: StepContext, model: Market) -> None:
    """The mean return depends on how volatility moves with it, which a user would not expect."""
    mean = mean_equity_factor(model)
    if abs(mean - _PUBLISHED_EQUITY_MEAN) > _EQUITY_TOLERANCE:
        context.caveat(
            f"With this dependence between equity_return and equity_volatility the mean one-year "
            f"equity return is {mean - 1:.1%}, not the published {_PUBLISHED_EQUITY_MEAN - 1:.1%}."
        )


def _record_parameters(context: StepContext, component: str, model: object) -> None:
    for name, value in values_of(model).items():
        if name == "tau1":
            point = Setting("market.mean_reversion_point", value)
            context.derive(f"{component}.{name}", value, formula="point", point=point)
        elif value != NO_FLOOR:
            context.derive(f"{component}.{name}", value, method=_SOURCES[component])


def _stated_curve(context: StepContext, stated: dict[str, float]) -> ParCurve | None:
    for label, rate in stated.items():
        setting = Setting(f"market.start_curve.{label}", rate)
        context.derive(f"start_curve.{label}", rate, formula="stated", stated=setting)
    points = sorted((tenor_in_years(label[:-1], label[-1]), rate) for label, rate in stated.items())
    return ParCurve(*zip(*points, strict=True)) if points else None


def _daily_curve(
    context: StepContext, observations: Observations | None, as_of: pd.Timestamp
) -> ParCurve | None:
    """For a run within a month: the latest whole curve of the week up to as_of, if there is one."""
    if observations is None or (curve := recent_daily_curve(observations, as_of)) is None:
        return None
    for row in frames.rows(curve):
        day = f"{row.dated:%Y-%m-%d}"
        rows = [Rows("yields_observations", {"date": Between(day, day), "series": [row.series]})]
        name = f"start_curve.{tenor_label(row.tenor)}"
        context.derive(name, row.value, method="as read", rows=rows)
    context.infer(f"Rates start from the Treasury curve of {curve['date'].iloc[0]:%Y-%m-%d}.")
    return ParCurve(tuple(curve["tenor"]), tuple(curve["value"]))


def _month_end_curve(
    context: StepContext, history: TreasuryHistory, as_of: pd.Timestamp
) -> ParCurve | None:
    if (date := last_whole_curve(history)) is None:
        context.warn(
            "There is no Treasury curve from 1 to 20 years, so rates start at the Academy's "
            f"long-run levels, not at the curve of {as_of:%Y-%m-%d}. Give the Treasury's par "
            "curve file in inputs.yields, or market.start_curve."
        )
        return None
    day = f"{date:%Y-%m-%d}"
    if date < as_of - RECENT:
        context.warn(
            f"Rates start from the Treasury curve of {day}, the last month-end's, though the run "
            f"is as of {as_of:%Y-%m-%d}. Give that day's yields, or market.start_curve."
        )
    latest = history[history["date"] == date].sort_values("tenor")
    curve = ParCurve(tuple(latest["tenor"]), tuple(latest["rate"]))
    for tenor, rate in zip(curve.tenors, curve.yields, strict=True):
        rows = [Rows("treasury_history", {"date": Between(day, day), "tenor": [tenor]})]
        context.derive(f"start_curve.{tenor_label(tenor)}", rate, method="as read", rows=rows)
    return curve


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
