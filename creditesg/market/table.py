"""The market's stored tables: its model and supplied shocks, both ways, and the copula's fit."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from itertools import combinations

import pandas as pd

from creditesg.bonds.treasury import ParCurve
from creditesg.common.parameters import values_of
from creditesg.market.copulas import Copula, TailGroup, tail_dependence
from creditesg.market.correlation import Correlation
from creditesg.market.equity import LogVolatilityEquity
from creditesg.market.model import DRIVERS, Market
from creditesg.market.normal_rates import FACTORS, TENORS, NormalRates
from creditesg.market.rates import NO_FLOOR, AcademyRates
from creditesg.market.supplied import ShockLine, ShockRecovery

Row = tuple[str, str, float]


def market_to_table(market: Market) -> pd.DataFrame:
    rates, copula = market.treasury, market.copula
    rows: list[Row] = []
    if isinstance(rates, AcademyRates):
        rows += _parameter_rows("rates", rates)
        if curve := rates.start:
            rows += _tenor_rows("start_curve", curve.tenors, curve.yields)
    elif isinstance(rates, NormalRates):
        for factor, loadings in zip(FACTORS, rates.loadings, strict=True):
            rows += _tenor_rows(f"normal_{factor}", TENORS, loadings)
        rows += _tenor_rows("start_curve", rates.start.tenors, rates.start.yields)
    else:
        rows.append(("flat", "yield", rates))
    rows += _parameter_rows("equity", market.equity)
    rows += [
        ("correlation", f"{first} {second}", copula.correlation.between(first, second))
        for first, second in combinations(DRIVERS, 2)
    ]
    mixing = "shared_t_group" if copula.shared_mixing else "t_group"
    rows += [(mixing, " ".join(group.drivers), group.degrees_of_freedom) for group in copula.groups]
    return pd.DataFrame(rows, columns=["component", "parameter", "value"])


def market_from_table(table: pd.DataFrame) -> Market:
    def values(component: str) -> dict[str, float]:
        rows = table[table["component"] == component]
        return dict(zip(rows["parameter"], map(float, rows["value"]), strict=True))

    points = sorted((float(tenor), rate) for tenor, rate in values("start_curve").items())
    curve = ParCurve(*zip(*points, strict=True)) if points else None
    treasury: AcademyRates | NormalRates | float
    if flat := values("flat"):
        treasury = flat["yield"]
    elif curve and values("normal_level"):
        by_tenor = [values(f"normal_{factor}") for factor in FACTORS]
        loadings = [[factor[repr(tenor)] for tenor in TENORS] for factor in by_tenor]
        treasury = NormalRates.of(curve, loadings)
    else:
        treasury = AcademyRates(curve, **({"short_rate_floor": NO_FLOOR} | values("rates")))
    correlations = values("correlation")
    pairs = {pair: correlations[" ".join(pair)] for pair in combinations(DRIVERS, 2)}
    shared = values("shared_t_group")
    groups = tuple(
        TailGroup(tuple(drivers.split()), nu)
        for drivers, nu in (shared or values("t_group")).items()
    )
    copula = Copula(Correlation.from_pairs(DRIVERS, pairs), groups, shared_mixing=bool(shared))
    return Market(treasury, LogVolatilityEquity(**values("equity")), copula)


def with_tail_dependence(fit: pd.DataFrame) -> pd.DataFrame:
    """The table `copula_fit` with a column `tail_dependence`, for each pair inside a t group."""
    groups = fit[fit["likelihood_gain"].notna()]

    def of_pair(drivers: str, correlation: float) -> float:
        tails = (
            tail_dependence(abs(correlation), nu)
            for members, nu in zip(groups["drivers"], groups["value"], strict=True)
            if set(drivers.split()) <= set(members.split())
        )
        return max(tails, default=math.nan)

    pairs = fit[fit["likelihood_gain"].isna()]
    values = list(map(of_pair, pairs["drivers"], pairs["value"]))
    return fit.assign(tail_dependence=pd.Series(values, pairs.index, dtype=float))


def _tenor_rows(component: str, tenors: Iterable[float], values: Iterable[float]) -> list[Row]:
    points = zip(tenors, values, strict=True)
    return [(component, repr(float(tenor)), value) for tenor, value in points]


def _parameter_rows(component: str, model: AcademyRates | LogVolatilityEquity) -> list[Row]:
    return [
        (component, name, value) for name, value in values_of(model).items() if value != NO_FLOOR
    ]


def recovery_to_table(recovery: ShockRecovery) -> pd.DataFrame:
    rows = [
        (driver, name, value)
        for driver, line in recovery.lines.items()
        for name, value in asdict(line).items()
    ]
    rows += [(a, f"correlation with {b}", value) for (a, b), value in recovery.correlations.items()]
    return pd.DataFrame(rows, columns=["driver", "parameter", "value"])


def recovery_from_table(table: pd.DataFrame) -> ShockRecovery:
    value = table.set_index(["driver", "parameter"])["value"].to_dict()
    drivers = list(table["driver"].unique())
    lines = {
        driver: ShockLine(*(value[driver, field.name] for field in fields(ShockLine)))
        for driver in drivers
    }
    pairs = {(a, b): value[a, f"correlation with {b}"] for a, b in combinations(drivers, 2)}
    return ShockRecovery(lines, pairs)
