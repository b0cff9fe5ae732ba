"""A bond's terms, from the words and units in which lists give them."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.bonds.arithmetic import add_months
from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import listed, warning
from creditesg.reading.dates import parse_dates
from creditesg.reading.headed import HeadedTable
from creditesg.reading.heading_units import LONGEST_YEARS
from creditesg.reading.numbers import Numbers, fraction, is_number
from creditesg.reading.sheet import quoted
from creditesg.reading.units import same_bits

TREASURY_SECTORS = ("Treasury", "Treasuries")

_SUBORDINATED = r"(?<!un)(?<!non)(?<!not)sub(?!sid)"
# Each pattern must match the whole label, without case, spaces or punctuation. The first wins.
SENIORITIES = {
    "junior_subordinated": r".*(jr|junior|tier1|at1).*|jsub|t1|(unsec(ured)?)?preferred",
    "senior_subordinated": rf".*(sr|snr|senior).*{_SUBORDINATED}.*|.*(nonpref.*|snp)",
    "subordinated": rf".*({_SUBORDINATED}|tier[23]).*|(unsec(ured)?)?[lu]?t2",
    "senior_unsecured": r"(sr|senior)?((unsec|unsub).*|preferred)|sr|snr|senr|senior",
    "senior_secured": r"(sr|senior)?sec(ured|r)?|(1st|first|2nd|second)(lien|mortgage)|covered",
}
COUPON_TYPES = {
    "fixed": r"fix(ed)?(rate|coupon)?|fxd|straight",
    "zero": r"zero(coupon|cpn)?",
    "floating": r"(?!no[nt]).*(float|flt|frn|variable).*|var|adjustable(rate)?",
    "other": r".*",
}
_DAY_COUNTS = {
    "30/360": r"(us)?30u?360(us)?",
    "30A/360": r"30a360|(us|isda)?30u?360(us|isda|bondbasis)?|bondbasis",
    "30E/360": r"30e360|(isma|icma)30360|30360(e|isma|icma)|eurobondbasis",
    "ACT/ACT": r"act(ual)?act(ual)?(icma|isma)?",
    "ACT/365": r"act(ual)?365f?(ixed)?",
    "ACT/360": r"act(ual)?360",
}
# An annual statement's "When Paid" names the month, or gives the months' initials.
_FREQUENCIES = {
    "0": r"00*|zero.*|(at)?mat(urity)?",
    "1": r"1|a|annual(ly)?|yearly|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    "2": r"2|s|sa|semi(annual(ly)?)?|halfyearly|jj|fa|af|ms|sm|ao|oa|mn|nm|jd|dj",
    "4": r"4|q|quarterly|qtrly|jajo|ajoj|joja|ojaj|fman|manf|anfm|nfma|mjsd|jsdm|sdmj|dmjs",
    "12": r"12|m|monthly|mon|mth?ly",
}
_ANSWERS = {"1": r"1|y|yes|t|true", "0": r"0|n|no|f|false"}
# No coupon is above 20%, and few lists have none above 0.2%.
_LARGEST_DECIMAL = 0.2
_PERCENT, _BASIS_POINT = 1e-2, 1e-4


def with_fractions(
    table: HeadedTable, name: str, expected: str, ticks: bool = False
) -> tuple[Numbers, NDArray[np.bool_]]:
    """A column's numbers, and which of them are written as `numbers.fraction` reads."""
    text = table.text(name)
    others = text[~is_number(text.fillna("0"))]
    read = others.map(lambda cell: fraction(cell, ticks)).astype(float).reindex(table.rows)
    values, fractional = np.array(read, np.float64), read.notna().to_numpy()
    if fractional.any():
        first = read.first_valid_index()
        table.infer(f"the {name} has fractions, such as {quoted(text[first])} for {read[first]}")
    plain = table.only(read.isna()).numbers(name, expected)
    percent, basis_points = np.zeros((2, len(values)), dtype=bool)
    values[~fractional], percent[~fractional] = plain.values, plain.percent
    basis_points[~fractional] = plain.basis_points
    return Numbers(values, percent, basis_points), fractional


def is_stated(table: HeadedTable, *names: str) -> pd.Series:
    """Where any of these columns holds something other than a zero or a no."""
    stated = pd.Series(False, index=table.rows)
    for name in names:
        stated |= ~table.text(name).fillna("0").str.fullmatch(r"(?i)0+([.,]0*)? ?%?|no?|false")
    return stated


def legible(table: HeadedTable, name: str, pattern: str) -> HeadedTable:
    """The rows whose cell fits a pattern, with a warning of the others that are filled."""
    text = table.text(name)
    fits = text.str.fullmatch(pattern)
    if len(others := text[text.notna() & ~fits]):
        table.warn(
            f"the {name.replace('_', ' ')} of rows {listed(others.index)}, such as "
            f"{quoted(others.iloc[0])}, is not a number, and is read as not given"
        )
    return table.only(fits)


def stated_dates(table: HeadedTable, name: str, first_year: int) -> pd.Series:
    """From a column that most bonds leave empty. Those that it leaves unclear are not given."""
    dates = pd.Series(np.datetime64("NaT", "ms"), index=table.rows)
    stated = table.only(is_stated(table, name))
    written = stated.text(name).str.contains(r"\d")
    if len(words := stated.rows[~written.to_numpy()]):
        table.warn(f"under {quoted(table.heading(name))}, rows {listed(words)} hold no date")
    if len((dated := stated.only(written)).rows):
        try:
            read = parse_dates(table.sheet, dated.cells(name), table.options.date_order, first_year)
        except InputError as error:
            table.notes.append(warning(f"{error} Until then, no date of that column is used."))
        else:
            table.notes.extend(read.notes)
            dates[dated.rows] = read.values.astype("datetime64[ms]")
    return dates


def coupons(table: HeadedTable) -> Floats:
    numbers, fractional = with_fractions(table, "coupon", "a coupon rate")
    values, units = numbers.values, table.options.coupon_unit
    bare = np.where(numbers.percent, 0.0, np.nan_to_num(values))
    stated = table.scale("coupon")
    if units is None and stated and stated != _PERCENT:
        values, units = np.where(numbers.percent, values, values * stated), "decimal"
    if units is None and bare.any():
        small = bare.max() <= _LARGEST_DECIMAL and not fractional.any()
        if small and stated:
            remedy = 'Set coupon_unit to "percent" or "decimal".'
            table.refuse("coupon", bare > 0, "coupons in percent, as the header says", remedy)
        units = "decimal" if small else "percent"
        table.infer("coupons are decimals" if small else "coupons are in percent")
        if not small and (tiny := (bare > 0) & (bare < 0.1)).any():
            rows = listed(table.rows[tiny])
            table.warn(f"the coupons of rows {rows} are under 0.1%; check that none is a decimal")
    rates = np.where(numbers.percent | (units == "percent"), values / 100, values)
    wrong = (rates < 0) | (rates > 0.5) | numbers.basis_points
    table.refuse(
        "coupon", wrong, "a coupon of 0 to 50%", 'Correct it, or set coupon_unit to "percent".'
    )
    return same_bits(rates)


def yields(table: HeadedTable) -> Floats:
    numbers = table.numbers("yield_to_maturity", "a yield")
    marked = numbers.percent | numbers.basis_points
    bare = np.abs(numbers.values[~marked & ~np.isnan(numbers.values)])
    scale = table.scale("yield_to_maturity")
    if bare.size and scale is None:
        scale = _PERCENT if np.median(bare) > _LARGEST_DECIMAL else 1.0
        table.infer("yields are in percent" if scale == _PERCENT else "yields are decimals")
    elif bare.size and scale == _PERCENT and bare.max() <= _LARGEST_DECIMAL:
        table.warn(
            "yields are read in percent, as the header says, though none is over 0.2%; if they "
            "are decimals, correct the header"
        )
    scales = np.select(
        [numbers.percent, numbers.basis_points], [_PERCENT, _BASIS_POINT], scale or 1
    )
    return same_bits(numbers.values * scales)


def durations(table: HeadedTable) -> Floats:
    """NaN in place of a negative one, which no fixed bond that is held can have."""
    years = table.years("duration", "a duration in years")
    if (negative := years < 0).any():
        table.warn(
            f"rows {listed(table.rows[negative])} have a negative duration, so theirs is worked "
            "out from coupon, maturity and price"
        )
    table.refuse("duration", years > LONGEST_YEARS, "a duration in years")
    return np.where(negative, np.nan, years)


def maturities(table: HeadedTable, as_of: date) -> Dates:
    """From dates, or from years to run. NaT for a perpetual."""
    today, cells = np.datetime64(as_of), table.cells("maturity")
    cells = cells.mask(cells.str.fullmatch(r"(?i)perp(etual)?\.?"), "")
    if is_number(cells).sum() == (cells != "").sum() == len(cells):
        years = table.years("maturity", "a date or the years to run")
        if np.abs(years).max(initial=0) <= LONGEST_YEARS:
            table.infer(f"maturities are years from {as_of}")
            months = np.floor(12 * years + 1e-9).astype(int)
            days = np.round((12 * years - months) * 365.25 / 12).astype("timedelta64[D]")
            return add_months(today, months) + days
    read = parse_dates(table.sheet, cells, table.options.date_order, as_of.year)
    table.notes.extend(read.notes)
    days = read.values.astype("datetime64[D]")
    far = days > add_months(today, 12 * 80)
    if (doubtful := far & ~cells.str.contains(r"\d{4}").to_numpy()).any():
        table.warn(
            f"the two-digit years of rows {listed(table.rows[doubtful])} are read as over 80 "
            f"years after {as_of}; if those bonds have matured, correct as_of or remove them"
        )
    return np.where(days > add_months(today, 12 * LONGEST_YEARS), np.datetime64("NaT", "D"), days)


def labels(table: HeadedTable) -> dict[str, pd.Series]:
    """The columns that hold one of a few words."""
    return {
        "seniority": classified(table, "seniority", SENIORITIES),
        "coupon_type": _coupon_types(table),
        "frequency": classified(table, "frequency", _FREQUENCIES).astype(float),
        "day_count": classified(table, "day_count", _DAY_COUNTS),
        "put": classified(table, "put", _ANSWERS).astype(float),
        "sinking_fund": classified(table, "sinking_fund", _ANSWERS).astype(float),
    }


def _coupon_types(table: HeadedTable) -> pd.Series:
    types = classified(table, "coupon_type", COUPON_TYPES)
    if (floating := types.isna() & is_stated(table, "margin", "floats_from")).any():
        table.infer(
            f"rows {listed(table.rows[floating])} have a margin or a reset, so their coupons float"
        )
    return types.mask(floating, "floating")


def classified(table: HeadedTable, name: str, patterns: Mapping[str, str]) -> pd.Series:
    """For each row, the key of the first pattern that its label matches."""
    text = table.text(name)
    classes = {}
    for label in text.dropna().unique():
        plain = re.sub(r"[.,]0+$|[\W_]", "", label.lower())
        classes[label] = next(
            (kind for kind, form in patterns.items() if re.fullmatch(form, plain)), None
        )
    if unknown := [quoted(label) for label, kind in classes.items() if kind is None]:
        table.warn(
            f"the {name} {listed(unknown)} is not known, and is read as not given; "
            f"use one of {listed(patterns)}"
        )
    return text.map(classes).astype("str")
