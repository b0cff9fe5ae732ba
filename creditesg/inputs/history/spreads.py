"""Month-end spreads by fund and by rating."""

from collections.abc import Mapping, Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, listed, warning
from creditesg.common.ratings import best_first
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
from creditesg.inputs.history.treasury import is_monthly_mean, treasury_yield
from creditesg.lineage.derivation import Derivation
from creditesg.reading.codes import known_code
from creditesg.reading.headings import rating_in


def spread_blends(
    names: Sequence[str], funds: Sequence[str], chosen: Mapping[str, Blend]
) -> dict[str, Blend]:
    """Each fund's blend: the one `chosen`, or else the default among the OAS series `names`."""
    blends = {
        fund: chosen.get(fund) or default_blend(fund, names, f"history.{fund}.series")
        for fund in funds
    }
    return {fund: blend for fund, blend in blends.items() if blend}


def fund_history(
    oas: pd.DataFrame,
    yields: pd.DataFrame | None,
    funds: Sequence[str],
    chosen: Mapping[str, Blend] | None = None,
    claimed: Sequence[str] = (),
) -> History:
    """`date, fund, spread`, from month-end tables. `yields` is for blends that have yields.

    `claimed` names the OAS series that are used for something other than a fund or rating.
    """
    chosen = chosen or {}
    spreads = by_date(oas, "spread")
    notes: list[Note] = []
    parts, derivations = {}, []
    used = {name for name in spreads.columns if _rating_of(name) or name in claimed}
    for fund, blend in spread_blends(list(spreads.columns), funds, chosen).items():
        setting = f"history.{fund}.series"
        if blend.less_treasury:
            assert yields is not None
            blend = blend.spelled_as(list(yields["series"].unique()), setting, "inputs.yields")
            columns, names = _less_treasury(yields, blend, fund, notes)
        else:
            blend = blend.spelled_as(list(spreads.columns), setting, "inputs.oas")
            columns, names = spreads[list(blend.weights)], list(blend.weights)
            used.update(names)
        if fund not in chosen and (absent := missing_indices(blend)):
            text = f"without {listed(absent)}, its history covers only part of its range"
            notes.append(fund_note(fund, text))
        parts[fund] = blended(columns, blend, fund, notes).round(12)
        if parts[fund].empty:
            raise InputError(f"{fund}: {listed(columns)} share no month. Check {setting}.")
        dates, source = parts[fund].index, "yields" if blend.less_treasury else "oas"
        method = f"month-ends of {blend.describe()}, {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}"
        notes.append(fund_note(fund, f"its spreads are {method}", "inference"))
        rows = [source_rows(source, names, dates)]
        derivations.append(Derivation(f"{fund}.history", len(dates), method=method, rows=rows))
    if unused := [name for name in spreads.columns if name not in used]:
        remedy = f"To use one, name it after a fund ({listed(funds)}) or set history.<fund>.series."
        if not used:
            raise InputError(f"inputs.oas: {listed(unused)} belongs to no fund or rating. {remedy}")
        notes.append(warning(f"Read as OAS, but used for nothing: {listed(unused, 30)}. {remedy}"))
    return History(long_table(parts, "fund", "spread"), tuple(notes), tuple(derivations))


def rating_history(oas: pd.DataFrame) -> History:
    """`date, rating, spread`, from the series named after a rating or known to be of one."""
    spreads = by_date(oas, "spread")
    ratings = {name: rating for name in spreads.columns if (rating := _rating_of(name))}
    parts, notes, derivations = {}, [], []
    for rating in best_first(ratings.values()):
        names = [name for name in ratings if ratings[name] == rating]
        name = max(names, key=lambda each: spreads[each].count())
        if names[1:]:
            notes.append(
                warning(f"{listed(names)} are all {rating}. The longest, {name}, is used.")
            )
        parts[rating] = spreads[name].dropna()
        dates = parts[rating].index
        derivations.append(
            Derivation(
                f"{rating}.history",
                len(dates),
                method=f"month-ends of {name}",
                rows=[source_rows("oas", [name], dates)],
            )
        )
    return History(long_table(parts, "rating", "spread"), tuple(notes), tuple(derivations))


def _rating_of(name: str) -> str | None:
    return code.rating if (code := known_code(name)) else rating_in(name)


def _less_treasury(
    yields: pd.DataFrame, blend: Blend, fund: str, notes: list[Note]
) -> tuple[pd.DataFrame, list[str]]:
    """A column of spreads for each yield in the blend, and the names of all the series used."""
    rates = by_date(yields, "rate")
    columns, treasuries = {}, set[str]()
    for name, maturity in blend.less_treasury.items():
        corporate = rates[name].dropna()
        benchmark, sources = treasury_yield(yields, maturity, corporate.index, fund, notes)
        columns[name] = corporate - benchmark
        treasuries.update(sources)
    names = [*blend.weights, *sorted(treasuries)]
    caveats = []
    if means := list(filter(is_monthly_mean, names)):
        caveats.append(f"{listed(means)} are monthly means, which understate volatility")
    if 0 < len(means) < len(names):
        caveats.append(
            "a monthly mean and a month-end differ by noise that is no spread; "
            "FRED's GS series are Treasury means, and its DGS series are daily"
        )
    if spot := [name for name in means if name.startswith("HQM") and not name.endswith("P")]:
        caveats.append(f"{listed(spot)} is a spot rate, and Treasury yields are par yields")
    notes += [caveat(f"{fund}: {text}.", fund) for text in caveats]
    return pd.DataFrame(columns), names
