"""Finding the columns of a bond list, under the names that funds and index providers use."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from creditesg.arrays import Floats
from creditesg.errors import InputError
from creditesg.lineage.step import Note
from creditesg.readers.cells import FileOptions, read_sheets, simulated_notes
from creditesg.readers.heading_units import unit_of
from creditesg.readers.numbers import Numbers, parse_numbers
from creditesg.readers.raw import RawFile
from creditesg.readers.reading import inference, listed
from creditesg.readers.sheet import Sheet, column_letters, is_missing, quoted

# Headers without case, spaces or punctuation. Where a file has several, the earliest here counts.
HEADERS = {
    "id": "id bondid securityid holdingid assetid identifier",
    "isin": "isin idisin isincode isinnumber",
    "cusip": "cusip idcusip cusipnumber cusipidentification",
    "issuer": "issuer issuerid issuername obligor counterparty ticker issuerticker",
    "name": "name securityname holdingname description securitydescription security holdings bond",
    "asset_class": "assetclass assettype securitytype instrumenttype",
    "sector": "sector industrysector industry sectorlevel3 sectorlevel2",
    "seniority": "seniority paymentrank ranking debtrank rank",
    "rating": "rating creditrating compositerating composite bbcomposite indexrating quality",
    "sp": "sp sprating ratingsp rtgsp snp sandp standardpoors",
    "moodys": "moodys moody moodysrating moodyrating ratingmoodys rtgmoody rtgmoodys",
    "fitch": "fitch fitchrating ratingfitch rtgfitch",
    "dbrs": "dbrs dbrsrating ratingdbrs rtgdbrs",
    "quality_step": "qualitystep creditqualitystep cqs",
    "designation": "naicdesignation naicdesignationcategory naicrating naic "
    "naicdesignationnaicdesignationmodifierandsvoadministrativesymbol",
    "issuer_rating": "issuerrating issuercreditrating",
    "par": "par parvalue paramount face facevalue faceamount nominal nominalvalue sharespar "
    "nominalamount currentface principalamount notional notionalamount",
    "market_value": "marketvalue mv mktval mktvalue marketval fairvalue",
    "weight": "weight mktweight weighting offunds ofnetassets",
    "price": "price cleanprice marketprice pxlast lastprice midprice pxmid mid",
    "bid": "bid bidprice pxbid",
    "ask": "ask askprice pxask offer offerprice",
    "coupon": "coupon couponrate cpn parwtdcoupon couponyield rateof interestrateof",
    "maturity": "maturity maturitydate finalmaturity redemptiondate yearstomaturity term "
    "statedcontractualmaturitydate statedmaturity",
    "duration": "modifiedduration modduration moddur duration effectiveduration effdur",
    "yield_to_maturity": "yieldtomaturity ytm yield yldtomaturity",
    "amount_outstanding": "amountoutstanding amtoutstanding amtout outstanding issuesize",
    "coupon_type": "coupontype cpntyp cpntype",
    "margin": "quotedmargin floatermargin floaterspread fltspread margin",
    "frequency": "frequency couponfrequency cpnfreq paymentfrequency whenpaid",
    "day_count": "daycount daycountconvention daycntdes",
    "callable": "callable iscallable calltype callfeature",
    "make_whole": "makewhole makewholecall",
    "call_date": "nextcalldate nxtcalldt calldate firstcalldate",
    "call_price": "nextcallprice nxtcallpx callprice",
    "yield_to_call": "yieldtocall ytc",
    "put": "put putable puttable isputable",
    "sinking_fund": "sinkingfund sinkable sinker",
    "currency": "currency ccy crncy marketcurrency",
}
_NAMES = {name: headers.split() for name, headers in HEADERS.items()}
_UNIT = re.compile(r"[(\[].*?[)\]]|[ _](usd|eur|gbp|pct|percent|years|mm|mn|millions?|bn)$")
_ROWS_ABOVE_HEADER = 60


@dataclass(frozen=True, kw_only=True)
class BondOptions(FileOptions):
    """`columns` maps a name in `HEADERS` to the file's own header for it."""

    date_order: str | None = None
    coupon_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class BondColumns:
    """Some `rows` of a sheet, by what their columns hold. What is inferred goes on `notes`."""

    sheet: Sheet
    header: int
    columns: Mapping[str, int]
    rows: pd.Index
    options: BondOptions
    notes: list[Note]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def only(self, chosen: pd.Series) -> Self:
        return replace(self, rows=self.rows[chosen.to_numpy()])

    def heading(self, name: str) -> str:
        return str(self.sheet.cells.at[self.header, self.columns[name]])

    def cells(self, name: str) -> pd.Series:
        return self.sheet.cells.loc[self.rows, self.columns[name]]

    def text(self, *names: str) -> pd.Series:
        """For each row, the first of these columns that is filled."""
        found = pd.Series(None, index=self.rows, dtype="str")
        for name in filter(self.__contains__, names):
            found = found.fillna(self.cells(name).mask(is_missing))
        return found

    def numbers(self, name: str, expected: str) -> Numbers:
        if name not in self:
            unmarked = np.zeros(len(self.rows), dtype=bool)
            return Numbers(np.full(len(self.rows), np.nan), unmarked, unmarked)
        numbers = parse_numbers(self.sheet, self.cells(name), expected, self.options.decimal)
        self.notes.extend(numbers.notes)
        return numbers

    def scale(self, name: str) -> float | None:
        """From the unit in the header, if it states one, to currency, years or decimals."""
        return unit_of(name, self.heading(name)).scale if name in self else None

    def amounts(self, name: str) -> Floats:
        """In units of currency, whether or not the header says thousands or millions."""
        if scale := self.scale(name):
            self.infer(f"{quoted(self.heading(name))} is in units of {scale:,.0f}")
        return self.numbers(name, "an amount").values * (scale or 1)

    def years(self, name: str, expected: str) -> Floats:
        if scale := self.scale(name):
            self.infer(f"{quoted(self.heading(name))} is divided by {1 / scale:g} to give years")
        return self.numbers(name, expected).values * (scale or 1)

    def check_units(self) -> None:
        """Stop at a header whose unit can be neither converted nor ignored."""
        for name, column in self.columns.items():
            heading = self.heading(name)
            place = f"{self.sheet.title}, column {column_letters(column)}: {quoted(heading)}"
            dirty = re.search(r"dirty|\bfull\b|\bincl", heading.lower())
            if dirty and name in ("price", "bid", "ask"):
                raise InputError(
                    f"{place} includes accrued interest. Give clean prices, or remove the column "
                    "and give both par and market value."
                )
            if unknown := unit_of(name, heading).unknown:
                if name not in self.options.columns:
                    raise InputError(
                        f"{place} has a unit that is not known, {quoted(unknown)}. Give amounts in "
                        "currency, times in years, prices per 100 and frequencies per year, and "
                        "take the brackets out of the header."
                    )
                self.warn(f"{quoted(unknown)} in the header {quoted(heading)} is ignored")
            if name == "market_value" and re.search("clean|%", heading.lower()):
                self.warn(f"{quoted(heading)} is taken as an amount that includes accrued interest")

    def refuse(self, name: str, bad: ArrayLike, expected: str, remedy: str = "") -> None:
        if np.any(bad):
            row = self.rows[np.argmax(bad)]
            raise self.sheet.unexpected(row, self.columns[name], expected, remedy)

    def infer(self, text: str) -> None:
        self.notes.append(inference(f"{self.sheet.title}: {text}."))

    def warn(self, text: str) -> None:
        self.notes.append(Note("warning", f"{self.sheet.title}: {text}."))


def find_columns(
    file: RawFile, options: BondOptions, enough: Callable[[Mapping[str, int]], bool], needs: str
) -> BondColumns:
    """The one table of the file whose header is `enough`. `needs` says what that takes."""
    if unknown := set(options.columns) - set(HEADERS):
        raise InputError(f"columns has {listed(sorted(unknown))}. Use {listed(HEADERS, 99)}.")
    sheets = read_sheets(file, options)
    tables = [table for sheet in sheets if (table := _table(sheet, options, enough))]
    if not tables:
        raise InputError(
            f"{file.name}: no row is a header with {needs}. Rename the columns, or "
            'set columns to their headers, as in { maturity = "Final date" }.'
        )
    if len(tables) > 1:
        names = listed(quoted(table.sheet.name) for table in tables)
        raise InputError(f"{file.name}: the sheets {names} all list bonds. Set sheet to one.")
    tables[0].notes.extend(simulated_notes(file))
    return tables[0]


def _table(
    sheet: Sheet, options: BondOptions, enough: Callable[[Mapping[str, int]], bool]
) -> BondColumns | None:
    for row, headings in sheet.cells.head(_ROWS_ABOVE_HEADER).iterrows():
        candidates = _candidates(headings.to_dict(), options.columns)
        columns = {name: found[0] for name, found in candidates.items()}
        if not enough(columns):
            continue
        if absent := [heading for name, heading in options.columns.items() if name not in columns]:
            raise InputError(
                f"{sheet.title}, row {row}: no column is headed {quoted(absent[0])}. "
                f"Set columns to headers among {listed(headings, 30)}."
            )
        below = sheet.cells.index[sheet.cells.index > row]
        for name, (first, *others) in candidates.items():
            for other in others:
                if not sheet.cells.loc[below, first].equals(sheet.cells.loc[below, other]):
                    raise InputError(
                        f"{sheet.title}, row {row}: columns {column_letters(first)} and "
                        f"{column_letters(other)} could both be the {name}. Rename one, or set "
                        f'columns to {{ {name} = "its header" }}.'
                    )
        table = BondColumns(sheet, row, columns, below, options, list(sheet.notes))
        renamed = [
            f"{name} is {quoted(table.heading(name))}"
            for name in columns
            if _plain(table.heading(name)) != _plain(name)
        ]
        if renamed:
            table.infer(listed(renamed, 99))
        return table
    return None


def _candidates(headings: Mapping[int, str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each name, the columns with its most preferred header."""
    known = {header for headers in _NAMES.values() for header in headers}
    taken = {heading.strip().casefold(): name for name, heading in chosen.items()}
    found: dict[str, list[int]] = {}
    by_header: dict[str, list[int]] = {}
    for column, heading in headings.items():
        if name := taken.get(heading.casefold()):
            found.setdefault(name, []).append(column)
        elif (header := _plain(heading)) in known:
            by_header.setdefault(header, []).append(column)
        else:
            by_header.setdefault(_plain(_UNIT.sub("", heading[:200].lower())), []).append(column)
    for name, headers in _NAMES.items():
        if name not in chosen and (best := next(filter(by_header.__contains__, headers), None)):
            found[name] = by_header[best]
    return found


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
