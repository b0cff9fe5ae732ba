"""The history of the Treasury curve, and its yield at any maturity."""

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, listed, warning
from creditesg.inputs.history.blends import History, by_date
from creditesg.reading.codes import known_code, treasury_tenor

# Beyond its ends a curve is held level, but only to twice its longest tenor or half its shortest.
_REACH = 2.0


def treasury_history(yields: pd.DataFrame) -> History:
    """`date, tenor, rate`, from the month-end `yields` whose names give a tenor."""
    curve, notes = _curve(yields)
    return History(curve[["date", "tenor", "rate"]], notes)


def treasury_yield(
    yields: pd.DataFrame, maturity: float, dates: pd.Index, fund: str, notes: list[Note]
) -> tuple[pd.Series, list[str]]:
    """The yield at `dates`, and the series it is from. Months with no tenor near are left out."""
    curve = _curve(yields)[0]
    curve = curve[curve["date"].isin(dates)]
    below, above = _either_side(curve, maturity)
    if below.empty:
        tenors = listed((f"{tenor:g}" for tenor in np.unique(curve["tenor"])), 20)
        raise InputError(
            f"{fund} needs the Treasury yield at {maturity:g} years, and for its months the files "
            f"in inputs.yields give {f'only tenors of {tenors} years' if tenors else 'none'}. "
            "Add the Treasury's par yield curve, or FRED's DGS series."
        )
    caveats = []
    if len(level := below.index[(below["tenor"] > maturity) | (above["tenor"] < maturity)]):
        caveats.append(
            f"in {len(level)} months, {level.min():%Y-%m} to {level.max():%Y-%m}, the Treasury "
            f"curve does not reach {maturity:g} years, so its nearest tenor stands in"
        )
    if lacking := len(dates) - len(below):
        caveats.append(f"{lacking} months are left out, having no {maturity:g}-year Treasury yield")
    notes += [caveat(f"{fund}: {text}.", fund) for text in caveats]
    return yields_at(curve, maturity), sorted({*below["series"], *above["series"]})


def yields_at(history: pd.DataFrame, maturity: float) -> pd.Series:
    """By date, from `date, tenor, rate`: linear between the tenors that each month has."""
    below, above = _either_side(history, maturity)
    width = above["tenor"] - below["tenor"]
    share = ((maturity - below["tenor"]) / width).where(width > 0, 0.0)
    return below["rate"] + share * (above["rate"] - below["rate"])


def is_monthly_mean(name: str) -> bool:
    return bool((code := known_code(name)) and code.monthly_mean)


def yields_by_day(observations: pd.DataFrame) -> pd.DataFrame:
    """Treasury observations, with a `tenor`. `date` is the day meant, and `dated` the file's.

    A monthly mean is the yield of no day. A series dated only on firsts is of months' ends, as it
    is in the history.
    """
    names = [name for name in observations["series"].unique() if not is_monthly_mean(name)]
    tenors = observations["series"].map({name: treasury_tenor(name) for name in names})
    known = observations.assign(tenor=tenors.astype("float64"), dated=observations["date"])
    known = known.dropna(subset=["tenor", "value"])
    firsts = (known["date"].dt.day == 1).groupby(known["series"])
    monthly = firsts.transform("all") & (firsts.transform("size") > 1)
    return known.assign(date=known["date"].mask(monthly, known["date"] + pd.offsets.MonthEnd(0)))


def last_weeks(daily: pd.DataFrame, days: pd.Series) -> pd.DataFrame:
    """The rows of `daily` in the week up to its last date on or before each of `days`."""
    dates, used = daily["date"], pd.Series(False, index=daily.index)
    for day in days:
        last = dates[dates <= day].max()
        used |= dates.between(last - pd.Timedelta(days=7), last)
    return daily[used]


def _either_side(curve: pd.DataFrame, maturity: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each month's rows next below and above `maturity`; past its curve's end, that end twice."""
    curve = curve.sort_values(["date", "tenor"])
    below = curve[curve["tenor"] <= maturity].drop_duplicates("date", keep="last").set_index("date")
    above = curve[curve["tenor"] >= maturity].drop_duplicates("date").set_index("date")
    beyond = below.index.symmetric_difference(above.index)
    below, above = below.combine_first(above), above.combine_first(below)
    near = ~below.index.isin(beyond) | below["tenor"].between(maturity / _REACH, maturity * _REACH)
    return below[near], above[near]


def _curve(yields: pd.DataFrame) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """Where two series give one tenor, month-ends come before means, then the longer series."""
    counts = yields["series"].value_counts()
    tenors = {name: tenor for name in counts.index if (tenor := treasury_tenor(name))}
    preferred = sorted(tenors, key=lambda name: (is_monthly_mean(name), -counts[name], name))
    curve = yields[yields["series"].isin(preferred)]
    curve = curve.assign(
        tenor=curve["series"].map(tenors).astype("float64"),
        preference=curve["series"].map({name: at for at, name in enumerate(preferred)}),
    ).sort_values(["date", "tenor", "preference"])
    notes = []
    euro = [name for name in preferred if name.upper().startswith("YC.")]
    if 0 < len(euro) < len(preferred):
        others = listed(name for name in preferred if name not in euro)
        notes.append(
            warning(f"The euro area's {listed(euro)} and {others} are taken for one curve.")
        )
    for tenor in sorted(set(tenors.values())):
        names = [name for name in preferred if tenors[name] == tenor]
        rates = by_date(curve[curve["tenor"] == tenor], "rate")
        if names[1:] and (gap := (rates.max(axis=1) - rates.min(axis=1)).max()) > 0:
            notes.append(
                warning(
                    f"The {tenor:g}-year Treasury yield is given by {listed(names)}, which differ "
                    f"by up to {gap * 1e4:.3g} bp. The first of them that has a month is used."
                )
            )
    return curve.drop_duplicates(["date", "tenor"]).reset_index(drop=True), tuple(notes)
