"""Which of a sheet's series are read, and what must be said or asked about the others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.inputs.series.leftovers import unexplained
from creditesg.inputs.series.names import RETURN_MEASURES, NamedSeries
from creditesg.reading.codes import known_code, treasury_tenor
from creditesg.reading.headings import rating_in, recognised, stated_measure, subject
from creditesg.reading.sheet import quoted

KINDS = {"oas": "spread", "yields": "yield", "returns": "return"}
_MEASURES_OF_KIND = {"oas": {"spread"}, "yields": {"yield"}, "returns": RETURN_MEASURES}
# Alone in a heading, these say what a series is as plainly as a code does.
_NOT_CREDIT = ("volatility", "risk_free")


@dataclass
class Choice:
    """`altered` are of the right kind, but something in their heading may make them others."""

    chosen: list[NamedSeries] = field(default_factory=list)
    altered: list[NamedSeries] = field(default_factory=list)
    left_out: list[NamedSeries] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def choose(found: Sequence[NamedSeries], kind: str, picked: Collection[str]) -> Choice:
    """`picked` holds the names in the setting series, in lower case."""
    fitting = set(map(id, _of_kind(found, kind)))
    plain = {series.name for series in found if id(series) in fitting and not series.leftover}
    choice = Choice()
    for series in found:
        extra, fits = series.leftover, id(series) in fitting
        if extra and extra.name.casefold() in picked and not extra.fred_form:
            choice.chosen.append(replace(series, name=extra.name, leftover=None))
        elif not (series.name.casefold() in picked if picked else fits):
            choice.left_out.append(series)
        elif series.name in plain and (extra or not fits):
            (choice.altered if fits and not picked else choice.left_out).append(series)
        elif extra and not extra.fred_form and (extra.transformed or not picked):
            choice.altered.append(series)
        else:
            choice.chosen.append(series)
    for series in choice.chosen:
        choice.notes += _doubts(series, kind, bool(picked))
    if not picked and (could_be := [s for s in choice.left_out if _could_be(s, choice.chosen)]):
        choice.notes.append(
            warning(
                f"{found[0].group.sheet.title}: not read, as not known to be {KINDS[kind]}s: "
                f"{listed(dict.fromkeys(series.described for series in could_be), 60)}. The "
                "setting series names the ones to read."
            )
        )
    return choice


def settle_altered(altered: Sequence[NamedSeries], read: Sequence[str], kind: str) -> list[Note]:
    """A warning for each that nothing could lack. Any other is asked about."""
    notes, have = [], set(map(_whose, read))
    for series in altered:
        extra = series.leftover
        assert extra is not None
        cells = [each.heading for each in series.qualifiers if extra.words in each.text]
        where = f"under {quoted(cells[0])}" if cells else f"in {extra.name}"
        said = (
            f"{series.place}: {quoted(extra.words)} {where} "
            f"{'shows that it is not' if extra.transformed else 'may mean that it is not'} "
            f"{extra.base if known_code(extra.base) else f'a {KINDS[kind]}'} itself"
        )
        if read and (_whose(extra.base) in have or not recognised(extra.base)):
            notes.append(warning(f"{said}, so it is not read, unless the setting series names it."))
            continue
        name = extra.name if extra.transformed else extra.base
        raise InputError(
            f"{said}. Give the series itself. If these figures are that, set series "
            f"to {as_setting([*read, name])}."
            + (f" To leave it out, set series to {as_setting(read)}." if read else "")
        )
    return notes


def as_setting(names: Sequence[str]) -> str:
    return "[" + ", ".join(f'"{name}"' for name in dict.fromkeys(names)) + "]"


def _of_kind(found: Sequence[NamedSeries], kind: str) -> list[NamedSeries]:
    wanted = _MEASURES_OF_KIND[kind]
    measures = [series.measure for series in found]
    coded = {series.code.measure for series in found} - {"", "discount"}
    # In a list of codes of every sort, one that is not known could be anything.
    mixed = bool(coded & wanted) and bool(coded - wanted)
    # Beside a ticker's OAS, its "last price" is something else.
    stated = {series.name for series in found if series.measure in wanted}
    return [
        series
        for series, measure in zip(found, measures, strict=True)
        if measure in wanted
        or (not measure and series.name not in stated and (not mixed or recognised(series.name)))
    ]


def _whose(name: str) -> str | float:
    if known_code(name):
        return name
    return rating_in(name) or treasury_tenor(subject(name)) or subject(name)


def _could_be(series: NamedSeries, chosen: Sequence[NamedSeries]) -> bool:
    """Whether no code says what it is, and no series that is read stands for the same thing."""
    if series.code.measure and series.measure == series.code.measure and not series.leftover:
        return False
    if series.measure in ("volatility", "yield") and subject(series.name) in _NOT_CREDIT:
        return False
    return _whose(series.name) not in {_whose(other.name) for other in chosen}


def _doubts(series: NamedSeries, kind: str, picked: bool) -> list[Note]:
    said = []
    if extra := series.leftover:
        how = {
            "LOG": "FRED's natural logarithm of {}, which is undone",
            "PCH": "FRED's percent change of {}, so its returns",
            "NBD": "{} on another base",
        }.get(extra.fred_form, "{}, as set")
        said.append(f"{extra.name} is taken for {how.format(extra.base)}")
    elif recognised(series.name) and series.name not in (nearest := series.headings[:1]):
        # Such as a field that is not known, under a ticker.
        above = any(series.name.casefold() in text.casefold() for text in series.headings[1:])
        if above and series.group.label_column is None and unexplained(nearest[0], series.name):
            said.append(f"{quoted(nearest[0])} is taken for the {KINDS[kind]} of {series.name}")
    named = [column for column in series.group.columns if any(map(subject, column.headings))]
    if named and not any(map(subject, series.headings)) and not recognised(series.name):
        said.append(f"its heading names no series, so it is called {series.name}")
    if not (series.measure or picked or treasury_tenor(series.name)):
        sheet = series.group.sheet
        context = (*series.group.titles, sheet.name, sheet.file)
        told = {stated_measure([text]): text for text in context}
        if kind == "oas" and "yield" in told and "spread" not in told:
            said.append(f"{series.name} is read as a spread, despite {quoted(told['yield'])}")
    return [warning(f"{series.place}: {text}.") for text in said]
