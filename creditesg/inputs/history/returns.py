"""Monthly excess returns by fund, and the equity market's history."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditesg.bonds.fund_returns import government_returns
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.inputs.history.blends import (
    Blend,
    History,
    blended,
    by_date,
    default_blend,
    fund_note,
    long_table,
    missing_indices,
    source_rows,
)
from creditesg.inputs.history.treasury import treasury_yield
from creditesg.lineage.derivation import Derivation
from creditesg.reading.codes import known_code


def excess_history(
    returns: pd.DataFrame,
    yields: pd.DataFrame,
    maturities: Mapping[str, float],
    spread_blends: Mapping[str, Blend],
    chosen: Mapping[str, Blend] | None = None,
) -> History:
    """`date, fund, excess_return, route`, for the funds in `maturities` that have returns."""
    chosen = chosen or {}
    measures = _measures(returns, "excess", "total")
    values = by_date(returns, "value")
    notes: list[Note] = []
    parts, routes, derivations, used = {}, {}, [], set[str]()
    for fund, maturity in maturities.items():
        blend = chosen.get(fund) or _default_returns(fund, measures, spread_blends.get(fund), notes)
        if not blend:
            continue
        blend = blend.spelled_as(list(measures), f"history.{fund}.returns", "inputs.returns")
        used.update(blend.weights)
        monthly = {name: _monthly(values[name], measures[name]) for name in blend.weights}
        excess = blended(pd.DataFrame(monthly), blend, fund, notes)
        if excess.empty:
            notes.append(fund_note(fund, "its returns cover no whole month"))
            continue
        months = excess.index.union(_months_before(excess))
        rows = [source_rows("returns", list(blend.weights), months)]
        routes[fund] = f"given directly: {blend.describe()}"
        if total := sum(w for name, w in blend.weights.items() if "total" in measures[name]):
            rates, treasuries = treasury_yield(yields, maturity, months, fund, notes)
            excess = (excess - total * _par_bond_returns(rates, maturity)).dropna()
            rows.append(source_rows("yields", treasuries, months))
            routes[fund] = (
                f"the total return of {blend.describe()}, less that of a {maturity:g}-year "
                "par Treasury"
            )
        parts[fund] = excess.round(12)
        notes.append(fund_note(fund, f"excess returns are {routes[fund]}", "inference"))
        name = f"{fund}.excess_history"
        derivations.append(Derivation(name, len(excess), method=routes[fund], rows=rows))
    if unused := [name for name in measures if name not in used]:
        remedy = "To use one, name it after a fund or set history.<fund>.returns."
        if not used and len(measures) == len(values.columns):
            raise InputError(f"inputs.returns: {listed(unused)} belongs to no fund. {remedy}")
        notes.append(
            warning(f"Read as returns, but used for nothing: {listed(unused, 30)}. {remedy}")
        )
    table = long_table(parts, "fund", "excess_return")
    table["route"] = table["fund"].map(routes).astype("str")
    return History(table, tuple(notes), tuple(derivations))


def equity_history(returns: pd.DataFrame) -> History:
    """`date, log_return, volatility`, each from the longest series of its sort, or else NaN."""
    values = by_date(returns, "value")
    table = pd.DataFrame(np.nan, values.index, ["log_return", "volatility"])
    notes = []
    for column, sort in (("log_return", "equity"), ("volatility", "volatility")):
        if measures := _measures(returns, sort):
            name = max(measures, key=lambda each: values[each].count())
            monthly = _monthly(values[name], measures[name])
            table[column] = np.log1p(monthly).round(12) if sort == "equity" else monthly
            why = f", the longest of {listed(measures)}" if len(measures) > 1 else ""
            notes.append(inference(f"Equity {column.replace('_', ' ')} is from {name}{why}."))
    return History(table.dropna(how="all").reset_index(), tuple(notes))


def _measures(returns: pd.DataFrame, *sorts: str) -> dict[str, str]:
    firsts = returns.drop_duplicates("series")
    pairs = zip(firsts["series"], firsts["measure"], strict=True)
    return {name: measure for name, measure in pairs if measure.startswith(sorts)}


def _default_returns(
    fund: str, measures: Mapping[str, str], spreads: Blend | None, notes: list[Note]
) -> Blend | None:
    """Excess returns before total returns, and the indices behind the spreads before others."""
    for sort in ("excess", "total"):
        names = [name for name, measure in measures.items() if measure.startswith(sort)]
        if spreads and (blend := _same_indices(spreads, names)):
            return blend
        if blend := default_blend(fund, names, f"history.{fund}.returns"):
            if not (absent := missing_indices(blend)):
                return blend
            text = f"{listed(blend.weights)} is not used without {listed(absent)}'s returns"
            notes.append(fund_note(fund, text))
    return None


def _same_indices(spreads: Blend, names: Sequence[str]) -> Blend | None:
    by_index = {code.index: name for name in names if (code := known_code(name)) and code.index}
    weights = {
        by_index[code.index]: weight
        for name, weight in spreads.weights.items()
        if (code := known_code(name)) and code.index in by_index
    }
    return Blend(weights) if len(weights) == len(spreads.weights) else None


def _monthly(values: pd.Series, measure: str) -> pd.Series:
    """An index gives a return only where the month before is there too."""
    values = values.dropna()
    return (values / _a_month_ago(values) - 1).dropna() if measure.endswith("index") else values


def _months_before(values: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(values.index) - pd.offsets.MonthEnd(1)


def _a_month_ago(values: pd.Series) -> pd.Series:
    return values.reindex(_months_before(values)).set_axis(values.index)


def _par_bond_returns(rates: pd.Series, maturity: float) -> pd.Series:
    pairs = np.stack([_a_month_ago(rates), rates], axis=-1)[:, None, :]
    return pd.Series(government_returns(pairs, [maturity]).total[:, 0, 0], rates.index)
