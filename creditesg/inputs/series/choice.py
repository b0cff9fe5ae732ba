"""Which of a sheet's series are read, and the warnings and refusals about the others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.inputs.series.names import RETURN_MEASURES, NamedSeries, unexplained_words
from creditesg.reading.codes import known_code, treasury_tenor
from creditesg.reading.headings import rating_in, recognised, stated_measure, subject
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import quoted

KINDS = {"oas": "spread", "yields": "yield", "returns": "return"}
_MEASURES_OF_KIND = {"oas": {"spread"}, "yields": {"yield"}, "returns": RETURN_MEASURES}
# Alone in a heading, these say what a series is as plainly as a code does.
_NOT_CREDIT = ("volatility", "risk_free")


@dataclass
class Choice:
    """`variants` are of the right kind, but a word in their heading may make them others."""

    chosen: list[NamedSeries] = field(default_factory=list)
    variants: list[NamedSeries] = field(default_factory=list)
    left_out: list[NamedSeries] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def choose(found: Sequence[NamedSeries], kind: str, picked: Collection[str]) -> Choice:
    """`picked` holds the names in the setting series, in lower case."""
    fitting = list(zip(found, _are_of_kind(found, kind), strict=True))
    plain = {series.name for series, fits in fitting if fits and not series.variant}
    choice = Choice()
    for series, fits in fitting:
        variant = series.variant
        if variant and variant.name.casefold() in picked and not variant.fred_form:
            choice.chosen.append(replace(series, name=variant.name, variant=None))
        elif not (series.name.casefold() in picked if picked else fits):
            choice.left_out.append(series)
        elif series.name in plain and (variant or not fits):
            (choice.variants if fits and not picked else choice.left_out).append(series)
        elif variant and not variant.fred_form and (variant.transformed or not picked):
            choice.variants.append(series)
        else:
            choice.chosen.append(series)
    for series in choice.chosen:
        choice.notes += _doubts(series, kind, bool(picked))
    if not picked and (unknown := [s for s in choice.left_out if _may_be_wanted(s, choice.chosen)]):
        choice.notes.append(
            warning(
                f"{found[0].group.sheet.title}: not read, as not known to be {KINDS[kind]}s: "
                f"{listed(dict.fromkeys(series.description for series in unknown), 60)}. The "
                "setting series names the ones to read."
            )
        )
    return choice


def check_variants(variants: Sequence[NamedSeries], read: Sequence[str], kind: str) -> list[Note]:
    """Refuse a variant that is the only source of a known series, and warn of any other."""
    notes, subjects = [], set(map(_identity, read))
    for series in variants:
        variant = series.variant
        assert variant is not None
        cells = [each.heading for each in series.qualifiers if variant.words in each.text]
        where = f"under {quoted(cells[0])}" if cells else f"in {variant.name}"
        doubt = (
            f"{series.place}: {quoted(variant.words)} {where} "
            f"{'shows that it is not' if variant.transformed else 'may mean that it is not'} "
            f"{variant.base if known_code(variant.base) else f'a {KINDS[kind]}'} itself"
        )
        if read and (_identity(variant.base) in subjects or not recognised(variant.base)):
            notes.append(
                warning(f"{doubt}, so it is not read, unless the setting series names it.")
            )
            continue
        name = variant.name if variant.transformed else variant.base
        raise InputError(
            f"{doubt}. Give the series itself. If these figures are that, set series "
            f"to {as_setting([*read, name])}."
            + (f" To leave it out, set series to {as_setting(read)}." if read else "")
        )
    return notes


def _are_of_kind(found: Sequence[NamedSeries], kind: str) -> list[bool]:
    wanted = _MEASURES_OF_KIND[kind]
    measures = [series.measure for series in found]
    coded = {series.code.measure for series in found} - {"", "discount"}
    # In a list of codes of every sort, one that is not known could be anything.
    mixed = bool(coded & wanted) and bool(coded - wanted)
    # Beside a ticker's OAS, its "last price" is something else.
    stated = {series.name for series in found if series.measure in wanted}
    return [
        measure in wanted
        or (not measure and series.name not in stated and (not mixed or recognised(series.name)))
        for series, measure in zip(found, measures, strict=True)
    ]


def _identity(name: str) -> str | float:
    """The code, rating, tenor or subject that a name stands for."""
    if known_code(name):
        return name
    return rating_in(name) or treasury_tenor(subject(name)) or subject(name)


def _may_be_wanted(series: NamedSeries, chosen: Sequence[NamedSeries]) -> bool:
    """Whether no code says what it is, and no series that is read stands for the same thing."""
    if series.code.measure and series.measure == series.code.measure and not series.variant:
        return False
    if series.measure in ("volatility", "yield") and subject(series.name) in _NOT_CREDIT:
        return False
    return _identity(series.name) not in {_identity(other.name) for other in chosen}


def _doubts(series: NamedSeries, kind: str, picked: bool) -> list[Note]:
    doubts = []
    if variant := series.variant:
        how = {
            "LOG": "FRED's natural logarithm of {}, which is undone",
            "PCH": "FRED's percent change of {}, so its returns",
            "NBD": "{} on another base",
        }.get(variant.fred_form, "{}, as set")
        doubts.append(f"{variant.name} is taken for {how.format(variant.base)}")
    elif recognised(series.name) and series.name not in (nearest := series.headings[:1]):
        # Such as a field that is not known, under a ticker.
        above = any(series.name.casefold() in text.casefold() for text in series.headings[1:])
        if (
            above
            and series.group.label_column is None
            and unexplained_words(nearest[0], series.name)
        ):
            doubts.append(f"{quoted(nearest[0])} is taken for the {KINDS[kind]} of {series.name}")
    named = [column for column in series.group.columns if any(map(subject, column.headings))]
    if named and not any(map(subject, series.headings)) and not recognised(series.name):
        doubts.append(f"its heading names no series, so it is called {series.name}")
    if not (series.measure or picked or treasury_tenor(series.name)):
        sheet = series.group.sheet
        context = (*series.group.titles, sheet.name, sheet.file)
        sources = {stated_measure([text]): text for text in context}
        if kind == "oas" and "yield" in sources and "spread" not in sources:
            doubts.append(f"{series.name} is read as a spread, despite {quoted(sources['yield'])}")
    return [warning(f"{series.place}: {text}.") for text in doubts]
