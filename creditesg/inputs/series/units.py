"""Each series' unit: from its cells, the setting, its header, its code, and last its size."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.inputs.series.layout import Qualifier
from creditesg.inputs.series.names import NamedSeries
from creditesg.inputs.series.roles import UNIT_HEADING
from creditesg.reading import units
from creditesg.reading.codes import treasury_tenor
from creditesg.reading.headings import stated_unit, words
from creditesg.reading.numbers import Numbers
from creditesg.reading.sheet import is_missing, quoted

# One value for every series, or values by series name.
BySeries = str | Mapping[str, str] | None

_BY_CODE = "as the code is published"
_REMEDY = 'Set unit to "percent", "bp" or "decimal", or put the unit in the header.'


def for_series(setting: BySeries, name: str) -> str:
    if isinstance(setting, Mapping):
        return {key.casefold(): value for key, value in setting.items()}.get(name.casefold(), "")
    return setting or ""


def series_units(
    chosen: Sequence[NamedSeries],
    figures: Sequence[Numbers],
    kind: str,
    setting: BySeries,
    notes: list[Note],
) -> list[tuple[str, str]]:
    """The unit of each of one sheet's series, and the reason for it."""
    decided = [_stated(*pair, setting) for pair in zip(chosen, figures, strict=True)]
    values = [units.unmarked(numbers) for numbers in figures]
    possible = {}
    for series, (unit, why) in zip(chosen, decided, strict=True):
        notes += _check_qualifiers(series, unit, why, bool(for_series(setting, series.name)))
    for at, (unit, why) in enumerate(decided):
        if not unit:
            possible[at] = _by_size(chosen[at], values[at], kind)
        elif unit != "index" and len(values[at]):
            # Long yields pass through zero too, and are then in percent like the rest.
            if kind == "yields" and unit == "percent" and _near_zero(values[at], values):
                continue
            notes += _check_size(chosen[at], values[at], kind, unit, why)
    if kind == "yields" and {"percent"} in possible.values():
        # Beside yields in percent, 0.05 is likelier a yield near zero than a decimal.
        possible = {at: {"percent"} if "decimal" in each else each for at, each in possible.items()}
    # A sheet's other series settle what one alone leaves open.
    shared = set.intersection(*possible.values()) if possible else set()
    for at, candidates in possible.items():
        if len(candidates) != 1 and len(shared) != 1:
            raise _unit_needed(chosen[at], values[at], candidates)
        unit = min(candidates if len(candidates) == 1 else shared)
        decided[at] = unit, "the only unit plausible for their size"
    if kind == "oas":
        notes += _spread_doubts([(chosen[at], decided[at][0]) for at in possible])
    return decided


def _stated(series: NamedSeries, numbers: Numbers, setting: BySeries) -> tuple[str, str]:
    if not len(units.unmarked(numbers)):
        return "percent" if numbers.percent.any() else "bp", "as the cells say"
    if unit := for_series(setting, series.name):
        return unit, "as set"
    if series.fred_form == "PCH":
        return "percent", _BY_CODE
    if unit := stated_unit(series.headings):
        if stated_unit(series.column.headings) != unit:
            for each in series.qualifiers:
                if stated_unit([each.text]) == unit:
                    return unit, f"as {quoted(each.heading)} says"
        return unit, "as the header says"
    if series.code.unit != "index" and (unit := stated_unit(series.group.titles)):
        return unit, "as the title says"
    return series.code.unit, _BY_CODE


def _near_zero(values: Floats, curve: Sequence[Floats]) -> bool:
    """Whether the figures are small, and others that can only be percent are under 1% too."""
    lowest = [np.median(each) for each in curve if len(each) and np.abs(each).max() > 0.25]
    return bool(np.abs(values).max() < 1 and min(lowest, default=1) < 1)


def _check_qualifiers(series: NamedSeries, unit: str, why: str, is_set: bool) -> list[Note]:
    """A unit or multiplier that the file states, and that is not followed, needs the setting."""
    notes = []
    for each in series.qualifiers:
        if each.role == "unit" and not is_set and not UNIT_HEADING.search(words(each.heading)):
            text = f"{quoted(each.heading)} is taken for a column of units"
            notes.append(warning(f"{series.group.sheet.title}: {text}."))
        if not _is_followed(each, unit):
            doubt = f"{series.place}: {series.name} has {quoted(each.text)} as its {each.heading}"
            if unit:
                doubt += f", but would be in {units.IN_WORDS[unit]}, {why}"
            if not is_set:
                raise InputError(
                    f"{doubt}. Set unit to that of the figures as they are written: "
                    '"percent", "bp" or "decimal".'
                )
            notes.append(warning(f"{doubt.replace('would be', 'is read')}."))
    return notes


def _is_followed(qualifier: Qualifier, unit: str) -> bool:
    text = words(qualifier.text)
    if qualifier.role == "measure" or is_missing(pd.Series([qualifier.text])).all():
        return True
    if qualifier.role == "multiplier":
        # SDMX gives a power of ten, so that its 1 is tenfold.
        power = re.search(r"mult$|power", words(qualifier.heading))
        return bool(re.fullmatch(rf"{0 if power else 1}([.,]0+)?|units?", qualifier.text.lower()))
    if stated := stated_unit([qualifier.text]):
        return stated == unit
    # FRED calls a series as published "lin".
    return unit == "index" or text == "lin" or (not unit and text.startswith("index"))


def _plausible(series: NamedSeries, kind: str) -> units.Plausible:
    if kind == "returns":
        return units.VOLATILITIES if series.measure == "volatility" else units.MONTHLY_RETURNS
    if kind == "yields":
        return units.BILL_YIELDS if (treasury_tenor(series.name) or 99) <= 2 else units.YIELDS
    return units.SPREADS


def _by_size(series: NamedSeries, values: Floats, kind: str) -> set[str]:
    if kind == "returns" and series.measure != "volatility" and units.looks_like_index(values):
        return {"index"}
    return _plausible(series, kind).units(values)


def _unit_needed(series: NamedSeries, values: Floats, candidates: set[str]) -> InputError:
    choices = " or ".join(sorted(units.IN_WORDS[unit] for unit in candidates))
    return InputError(
        f"{series.group.sheet.title}: nothing says what unit {series.description} is in, and "
        f"values of about {np.median(np.abs(values)):.4g} "
        f"{f'could be {choices}' if choices else 'fit no one unit throughout'}. {_REMEDY}"
    )


def _check_size(series: NamedSeries, values: Floats, kind: str, unit: str, why: str) -> list[Note]:
    """If only another unit fits the size, refuse a unit from a code, and warn of any other."""
    fitting = _plausible(series, kind).units(values)
    if not fitting or unit in fitting:
        return []
    typical = np.median(np.abs(values)) / units.PER_ONE[unit]
    doubt = (
        f"{series.group.sheet.title}: read as {units.IN_WORDS[unit]}, {why}, "
        f"{series.full_name} is typically "
        f"{typical * 1e4:,.2f} bp. It looks to be in {units.IN_WORDS[min(fitting)]}."
    )
    if why == _BY_CODE:
        raise InputError(f"{doubt} {_REMEDY}")
    return [warning(doubt)]


def _spread_doubts(by_size: Sequence[tuple[NamedSeries, str]]) -> list[Note]:
    notes = [
        warning(
            f"{series.group.sheet.title}: {series.name} is read as OAS in bp. Check that it is "
            "not the level of the total return index, which has the same ticker."
        )
        for series, unit in by_size
        if series.name.endswith("TRUU") and unit == "bp" and not series.measure
    ]
    if len({unit for _, unit in by_size}) > 1:
        each = listed(f"{series.name} in {units.IN_WORDS[unit]}" for series, unit in by_size)
        title = by_size[0][0].group.sheet.title
        notes.append(warning(f"{title}: by their size, the series differ in unit: {each}."))
    return notes
