"""A bond's terms, from the words and units in which lists give them."""

from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import add_months
from creditesg.bonds.reading.cells import classified, is_stated, with_fractions
from creditesg.common.arrays import Dates, Floats
from creditesg.common.notes import listed
from creditesg.reading.headed import HeadedTable
from creditesg.reading.heading_units import LONGEST_YEARS
from creditesg.reading.numbers import is_number
from creditesg.reading.units import to_decimals, unmarked

_SUBORDINATED = r"(?<!un)(?<!non)(?<!not)sub(?!sid)"
# Patterns for `classified`, of which the first to match wins.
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


def coupons(table: HeadedTable) -> Floats:
    numbers, fractional = with_fractions(table, "coupon", "a coupon rate")
    bare = np.where(numbers.percent, 0.0, np.nan_to_num(numbers.values))
    stated = table.rate_unit("coupon")
    # A heading's "%" often stays when the figures have become decimals, so their size is judged.
    unit = table.options.coupon_unit or ("" if stated == "percent" else stated)
    if not unit and bare.any():
        small = bare.max() <= _LARGEST_DECIMAL and not fractional.any()
        if small and stated:
            remedy = 'Set coupon_unit to "percent" or "decimal".'
            table.refuse("coupon", bare > 0, "coupons in percent, as the header says", remedy)
        unit = "decimal" if small else "percent"
        table.infer("coupons are decimals" if small else "coupons are in percent")
        if not small and (tiny := (bare > 0) & (bare < 0.1)).any():
            rows = listed(table.rows[tiny])
            table.warn(f"the coupons of rows {rows} are under 0.1%; check that none is a decimal")
    rates = to_decimals(numbers, unit or "decimal")
    wrong = (rates < 0) | (rates > 0.5) | numbers.basis_points
    table.refuse(
        "coupon", wrong, "a coupon of 0 to 50%", 'Correct it, or set coupon_unit to "percent".'
    )
    return rates


def yields(table: HeadedTable) -> Floats:
    numbers = table.numbers("yield_to_maturity", "a yield")
    bare, unit = np.abs(unmarked(numbers)), table.rate_unit("yield_to_maturity")
    if bare.size and not unit:
        unit = "percent" if np.median(bare) > _LARGEST_DECIMAL else "decimal"
        table.infer("yields are in percent" if unit == "percent" else "yields are decimals")
    elif bare.size and unit == "percent" and bare.max() <= _LARGEST_DECIMAL:
        table.warn(
            "yields are read in percent, as the header says, though none is over 0.2%; if they "
            "are decimals, correct the header"
        )
    return to_decimals(numbers, unit or "decimal")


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
    maturing = ~table.cells("maturity").str.fullmatch(r"(?i)perp(etual)?\.?")
    days = np.full(len(maturing), np.datetime64("NaT", "D"))
    days[maturing] = _maturity_dates(table.only(maturing), as_of)
    return days


def _maturity_dates(table: HeadedTable, as_of: date) -> Dates:
    today, cells = np.datetime64(as_of), table.cells("maturity")
    if is_number(cells).all():
        years = table.years("maturity", "a date or the years to run")
        if np.abs(years).max(initial=0) <= LONGEST_YEARS:
            table.infer(f"maturities are years from {as_of}")
            months = np.floor(12 * years + 1e-9).astype(int)
            days = np.round((12 * years - months) * 365.25 / 12).astype("timedelta64[D]")
            return add_months(today, months) + days
    days = table.dates("maturity", as_of.year).astype("datetime64[D]")
    far = days > add_months(today, 12 * 80)
    if (doubtful := far & ~cells.str.contains(r"\d{4}").to_numpy()).any():
        table.warn(
            f"the two-digit years of rows {listed(table.rows[doubtful])} are read as over 80 "
            f"years after {as_of}; if those bonds have matured, correct as_of or remove them"
        )
    # Some systems date a perpetual in a year such as 9999.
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
