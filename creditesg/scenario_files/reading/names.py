"""Names of columns, funds and files: their plain form, and what a file's name says it holds."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from creditesg.common.tenors import tenor_in_years
from creditesg.scenario_files.layouts import (
    ACLI_GOVERNMENT,
    AIRG_EQUITY,
    HIGH_YIELD,
    STANDARD_FUNDS,
)
from creditesg.scenario_files.reading.series import EQUITY_RETURN, Quantity, Series

_GAP = re.compile(r"\s+[-\u2013]\s+|\b[-\u2013]\b|\s+")
_SUFFIX = re.compile(r"\.(csv|txt|tsv|parquet)$", re.IGNORECASE)
_FILES: dict[str, Series | None] = {
    AIRG_EQUITY: EQUITY_RETURN,
    **{n.airg: Series(Quantity.TOTAL_RETURN, f) for f, n in STANDARD_FUNDS.items()},
    **{n.airg_government: Series(Quantity.GOVERNMENT_RETURN, f) for f, n in STANDARD_FUNDS.items()},
    # The pre-packaged files of 2005, and then ACLI's.
    "ITGVT": Series(Quantity.GOVERNMENT_RETURN, "ig_5_10"),
    **{fund: Series(Quantity.TOTAL_RETURN, fund) for fund in STANDARD_FUNDS},
    **{name: Series(Quantity.GOVERNMENT_RETURN, f) for f, name in ACLI_GOVERNMENT.items()},
    # Cash, blends and other equities. INT and INTL are international equity, not bonds.
    **dict.fromkeys(["MONEY", "MM", "FIXED", "BALANCED", "INT", "INTL", "SMALL", "AGGR"]),
}
_SERIES = {name.casefold(): series for name, series in _FILES.items()}
_NAME = re.compile(
    r"(?<![a-z])(?:ust_?(\d\d?(?:\.\d+)?|\d{3}(?=m))(?:_?(m|y)(?:o|r|onths?|ears?)?)?(?!\d)|"
    + "|".join(sorted(_SERIES, key=len, reverse=True))
    + r")(?![a-z])"
)
NOT_SCENARIOS = re.compile(r"draws|random_?numbers|(?<![a-z])ust_?z\d|^scenario_numbers$")


@dataclass(frozen=True)
class FileName:
    """`series` is None for a file of no use here. `rest` is any words after the series' name."""

    series: Series | None
    rest: str = ""


def plain(name: str) -> str:
    """In lower case, with `_` wherever spaces or a dash part words. `A-` keeps its minus."""
    bare = unicodedata.normalize("NFC", name).strip(' "').removeprefix("//").strip()
    return _GAP.sub("_", bare).casefold()


def renamed(name: str, names: Mapping[str, str]) -> str:
    """A header, fund or file name, in plain form, after the user's own mapping."""
    mapping = {plain(theirs): ours for theirs, ours in names.items()}
    return plain(mapping.get(plain(name), name))


def fund_named(label: str, names: Mapping[str, str]) -> str:
    name = renamed(label, names)
    # Written as we write names, or mapped to, `high_yield` is a fund of the user's own.
    in_words = label != "high_yield" and plain(label) not in map(plain, names)
    return HIGH_YIELD if name == "high_yield" and in_words else name


def stem(file: str, names: Mapping[str, str]) -> str:
    """A file's plain name with no suffix. The user may have mapped it with one or without."""
    mapped = plain(file) in map(plain, names)
    return _SUFFIX.sub("", renamed(file if mapped else _SUFFIX.sub("", file), names))


def read_file_name(file: str, names: Mapping[str, str]) -> FileName | None:
    """None where it holds no name that we know."""
    name = stem(file, names)
    if custom := re.fullmatch(r"(corp|gov)\.(.+)", name):
        quantity = Quantity.TOTAL_RETURN if custom[1] == "corp" else Quantity.GOVERNMENT_RETURN
        return FileName(Series(quantity, custom[2]))
    if NOT_SCENARIOS.search(name):
        return FileName(None)
    if not (matches := list(_NAME.finditer(name))):
        return None
    # The last name counts, since a set may be called "US" before it comes to the series.
    match = next((match for match in matches if match[1]), matches[-1])
    rest = " ".join(re.findall(r"[a-z]{2,}", name[match.end() :]))
    if match[1]:
        years = tenor_in_years(match[1], match[2] or "y")
        return FileName(Series(Quantity.TREASURY, tenor=years), rest) if years else None
    return FileName(_SERIES[match[0]], rest)
