"""Cells to dates. The order of day and month is decided for a whole column, never row by row."""

import calendar
import datetime
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditesg.common.arrays import Dates
from creditesg.common.notes import Note, inference
from creditesg.reading.sheet import Sheet, is_missing

# Two-digit years of observations fall in 1940 to 2039. A window that moved with the clock would
# let the same file read differently later.
FIRST_OBSERVATION_YEAR = 1940

# English, Spanish, Portuguese, French, German, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january enero janeiro janvier januar janner gennaio januari",
    "february febrero fevereiro fevrier februar febbraio februari",
    "march marzo marco mars marz mrz maart mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    # In French that could be June or July.
    if name[:length] != "jui"
}
_ORDERS = {"mdy": "month, day, year", "dmy": "day, month, year", "ymd": "year, month, day"}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_TIME = re.compile(r"(t|,? +)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? *([ap]m)? *(z|utc|[-+]\d\d:?\d*)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_YEAR, _DAY, _NAME, _GAP = r"(?P<y>\d{4}|\d\d)", r"(?P<d>\d\d?)", "(?P<m>[a-z]{3,10})", "[-/., ]"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<y>\d{{4}})[-/.](?P<m>\d\d?)[-/.]{_DAY}",
        r"(?P<y>(19|20|21)\d\d)(?P<m>\d\d)(?P<d>\d\d)?",
        r"(?P<y>\d{4})[-/m](?P<m>\d\d?)",
        r"(?P<y>\d{4})\.(?P<m>\d\d)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<m>\d\d)\.(?P<y>(19|20)\d\d)",
        rf"{_DAY}(st|nd|rd|th)?{_GAP}*{_NAME}{_GAP}*{_YEAR}",
        rf"{_NAME}{_GAP}*{_DAY}(st|nd|rd|th)?{_GAP}+{_YEAR}",
        rf"{_NAME}[-/., ']*{_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}*{_NAME}({_GAP}*{_DAY})?",
    )
]
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DATES_IN_TEXT = [
    re.compile(rf"(?<!\d)({form})(?!\d)", re.ASCII)
    for form in (
        r"20\d\d[-/. ]\d\d?[-/. ]\d\d?|\d\d?[-/. ]\d\d?[-/. ]20\d\d|\d{8}",
        r"\d\d?/\d\d?/\d\d|\d\d?-\d\d-\d\d|\d\d?\.\d\d\.\d\d",
        r"\b[a-z]{3,9}\.? \d\d?,? 20\d\d|\d\d?[- ][a-z]{3,9}[- ]20\d\d",
        r"\b[a-z]{3,9}[- ]?20\d\d|20\d\d-\d\d",
    )
]
_SERIAL = re.compile(r"([1-9]\d{4})([.,]\d+)?", re.ASCII)


@dataclass(frozen=True)
class ParsedDates:
    """`values` are NaT where missing. A month with no day is given its last."""

    values: Dates
    notes: tuple[Note, ...] = ()


def is_date(text: str) -> bool:
    """Whether the text could be a date, in some order."""
    return any(_read(text, order, FIRST_OBSERVATION_YEAR) for order in _ORDERS)


def date_in(title: str) -> datetime.date | None:
    """The date in the title or name of a US table, so month first. A quarter gives its end."""
    text = _day_part(title.replace("_", " "), 300)
    if quarter := re.search(r"(?=.*?(?<!\d)(20\d\d)(?!\d))(?=.*?(?<![a-z])q([1-4])(?!\d))", text):
        text += f" {quarter[1]}-{3 * int(quarter[2]):02}"
    for pattern in _DATES_IN_TEXT:
        for match in pattern.finditer(text):
            found = re.sub(r"(?<=\d) (?=\d)", "-", match[0])
            if len(found) == 8 and found.isdigit() and not found.startswith("20"):
                found = found[4:] + found[:4]
            if day := _read(found, "mdy", 2000) or _read(found, "dmy", 2000):
                return day
    return None


def parse_dates(
    sheet: Sheet,
    cells: pd.Series,
    order: str | None = None,
    first_year: int = FIRST_OBSERVATION_YEAR,
) -> ParsedDates:
    """Read part of a column of `sheet.cells`. A cell that is no date, nor missing, is an error.

    `order` is "mdy", "dmy" or "ymd". Two-digit years fall in the century from `first_year`: for
    maturities, give the year of the valuation.
    """
    codes, distinct = pd.factorize(cells.mask(is_missing(cells)))
    texts = distinct.tolist()
    numeric = [match for text in texts if (match := _THREE_NUMBERS.fullmatch(_day_part(text)))]
    orders = [order] if order else _possible_orders(numeric)
    readings = {each: [_read(text, each, first_year) for text in texts] for each in orders}
    fewest = min(days.count(None) for days in readings.values())
    best = [each for each in orders if readings[each].count(None) == fewest]

    if fewest:
        expected = f"a date in the order {_ORDERS[best[0]]}" if numeric else "a date"
        sheet.refuse(cells, codes == readings[best[0]].index(None), expected)
    if len(best) > 1:
        best = [each for each in best if _is_monthly(readings[each])] or best
    days = readings[best[0]]
    for other in best[1:]:
        if readings[other] != days:
            first = next(at for at, day in enumerate(days) if day != readings[other][at])
            choices = " or ".join(f'"{each}"' for each in best)
            sheet.refuse(
                cells,
                codes == first,
                "dates that show which number is the day",
                f"Set date_order to {choices}.",
            )
    inferences = []
    if numeric and not order:
        inferences.append(f"dates are in the order {_ORDERS[best[0]]}")
    if texts and _SERIAL.fullmatch(texts[0]):
        inferences.append("dates are Excel serial numbers")
    elif texts and days[0] != _read(texts[0], best[0], first_year + 100):
        years = [day.year for day in days if day]
        inferences.append(f"two-digit years run from {min(years)} to {max(years)}")
    # A missing cell has the code -1, which picks the NaT at the end.
    values = np.array([*days, None], dtype="datetime64[D]")[codes].astype("datetime64[ms]")
    return ParsedDates(values, tuple(inference(f"{sheet.title}: {text}.") for text in inferences))


def _possible_orders(numeric: list[re.Match[str]]) -> list[str]:
    if not numeric:
        return ["mdy"]
    if all(match[2] == "-" and len(match[4]) == 2 for match in numeric):
        return ["mdy", "dmy", "ymd"]
    # Those who write dates with dots put the day first, unless the column shows otherwise.
    if all(match[2] == "." and int(match[3]) <= 12 for match in numeric):
        return ["dmy"]
    return ["mdy", "dmy"]


def _is_monthly(days: list[datetime.date | None]) -> bool:
    """Over a year of consecutive months; read the other way, they are 1-12 January of each year."""
    months = sorted(12 * day.year + day.month for day in days if day)
    return len(months) > 12 and months == list(range(months[0], months[0] + len(months)))


def _day_part(text: str, longest: int = 60) -> str:
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:longest]))
    plain = " ".join(unaccented.lower().lstrip("'=").strip('"').split())
    return _TIME.sub("", _WEEKDAY.sub("", plain))


def _read(text: str, order: str, first_year: int) -> datetime.date | None:
    text = _day_part(text)
    if match := _THREE_NUMBERS.fullmatch(text):
        parts = dict(zip(order, match.group(1, 3, 4), strict=True))
    elif match := _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + datetime.timedelta(days=int(match[1]))
    elif match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
        parts = match.groupdict()
    else:
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year = first_year + (year - first_year) % 100
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.get(parts["m"], 0)
    if year < 1800 or not 1 <= month <= 12:
        return None
    last = calendar.monthrange(year, month)[1]
    day = int(parts.get("d") or last)
    return datetime.date(year, month, day) if 1 <= day <= last else None
