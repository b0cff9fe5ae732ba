"""The fields of a bond list, under the names that funds and index providers give them."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from creditesg.common import ratings
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.fields import (
    CellTest,
    Default,
    Field,
    are_dates,
    are_numbers,
    are_text,
    between,
    figures,
    like,
    most,
)
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.header import TableKind, find_table
from creditesg.reading.headings import words
from creditesg.reading.sheet import quoted
from creditesg.reading.unused import account_for

_ANSWERS = like("[01ynft]|yes|no|true|false")
# So many issuers of several bonds do not each hold one amount of them all by chance.
_FEWEST_ISSUERS = 20


def _field(headings: str, could_hold: CellTest) -> Field:
    return Field(headings.split(), could_hold)


def _are_ratings(cells: pd.Series) -> bool:
    labels = cells[~cells.map(ratings.is_unrated).astype(bool)].str.split(r"[/ ]").str[0]
    return most(labels.map(ratings.parse_rating).notna())


def _are_labels(cells: pd.Series) -> bool:
    return are_text(cells) and not _are_ratings(cells) and not _are_prices(cells)


def _are_amounts(cells: pd.Series) -> bool:
    return most(figures(cells) > 0)


def _are_prices(cells: pd.Series) -> bool:
    in_32nds = cells.str.fullmatch(r"\d{2,3}[-' ]\d\d?[\d+/ ]{0,5}")
    return most(in_32nds) or between(5, 250)(cells) or between(0.3, 1.6)(cells)


def _are_near_par(cells: pd.Series) -> bool:
    wholes = figures(cells.str.replace(r"(?<=\d)[-' ].*", "", regex=True))
    return _are_prices(cells) and most((wholes >= 50) & (wholes <= 160))


def _are_large_amounts(cells: pd.Series) -> bool:
    sizes = figures(cells)
    # Dates as Excel's serial numbers, or as 20300615, are large too.
    dates = most((sizes > 30_000) & (sizes < 75_000)) or like(r"(19|20)\d\d[01]\d[0-3]\d")(cells)
    return most(sizes >= 5_000) and (not dates or most(sizes % 1000 == 0))


FIELDS = {
    "id": _field("id bondid securityid holdingid assetid identifier", _are_labels),
    "isin": _field("isin idisin isincode isinnumber", like(r"[a-z]{2}[a-z0-9]{9}\d")),
    "cusip": _field(
        "cusip idcusip cusipnumber cusipidentification", like(r"[a-z0-9]\d\d[a-z0-9]{5}\d")
    ),
    "issuer": _field(
        "issuer issuerid issuername obligor counterparty ticker issuerticker", _are_labels
    ),
    "name": _field(
        "name securityname holdingname description securitydescription security holdings bond",
        _are_labels,
    ),
    "asset_class": _field("assetclass assettype securitytype instrumenttype", _are_labels),
    "sector": _field("sector industrysector industry sectorlevel3 sectorlevel2", _are_labels),
    "seniority": _field("seniority paymentrank ranking debtrank rank", _are_labels),
    "rating": _field(
        "rating creditrating compositerating composite bbcomposite indexrating quality",
        _are_ratings,
    ),
    "sp": _field("sp sprating ratingsp rtgsp snp sandp standardpoors", _are_ratings),
    "moodys": _field(
        "moodys moody moodysrating moodyrating ratingmoodys rtgmoody rtgmoodys", _are_ratings
    ),
    "fitch": _field("fitch fitchrating ratingfitch rtgfitch", _are_ratings),
    "dbrs": _field("dbrs dbrsrating ratingdbrs rtgdbrs", _are_ratings),
    "quality_step": _field("qualitystep creditqualitystep cqs", like("(cqs|step)?[0-6]")),
    "designation": _field(
        "naicdesignation naicdesignationcategory naicrating naic "
        "naicdesignationnaicdesignationmodifierandsvoadministrativesymbol",
        like("[1-6][a-g]?[a-z]{0,4}"),
    ),
    "issuer_rating": _field("issuerrating issuercreditrating", _are_ratings),
    "par": _field(
        "par parvalue paramount face facevalue faceamount nominal nominalvalue sharespar "
        "nominalamount currentface principalamount notional notionalamount",
        _are_amounts,
    ),
    "market_value": _field("marketvalue mv mktval mktvalue marketval fairvalue", _are_amounts),
    "weight": _field("weight mktweight weighting offunds ofnetassets", between(0, 100)),
    "price": _field(
        "price cleanprice marketprice pxlast lastprice midprice pxmid mid", _are_prices
    ),
    "bid": _field("bid bidprice pxbid", _are_prices),
    "ask": _field("ask askprice pxask offer offerprice", _are_prices),
    "coupon": _field(
        "coupon couponrate cpn parwtdcoupon couponyield rateof interestrateof", between(0, 50)
    ),
    "maturity": _field(
        "maturity maturitydate finalmaturity redemptiondate yearstomaturity term "
        "statedcontractualmaturitydate statedmaturity",
        are_dates,
    ),
    "duration": _field(
        "modifiedduration modduration moddur duration effectiveduration effdur", between(0, 50)
    ),
    "yield_to_maturity": _field("yieldtomaturity ytm yield yldtomaturity", between(-2, 50)),
    "amount_outstanding": _field(
        "amountoutstanding amtoutstanding amtout outstanding issuesize", between(50, 1e13)
    ),
    "coupon_type": _field("coupontype cpntyp cpntype", _are_labels),
    "margin": _field("quotedmargin floatermargin floaterspread fltspread margin", between(0, 1000)),
    "floats_from": _field(
        "floatsfrom floatdate floatingdate fixedtofloatdate fixeduntil firstresetdate "
        "nextresetdate resetdate",
        are_dates,
    ),
    "frequency": _field(
        "frequency couponfrequency cpnfreq paymentfrequency whenpaid",
        like("0|1|2|4|12|[asqm]|[a-z]{2}|[a-z]{4}|.*(annual|ly).*"),
    ),
    "day_count": _field("daycount daycountconvention daycntdes", like(".*(360|365|act|basis).*")),
    "callable": _field("callable iscallable calltype callfeature", _ANSWERS),
    "make_whole": _field("makewhole makewholecall", _ANSWERS),
    "call_date": _field("nextcalldate nxtcalldt calldate firstcalldate", are_dates),
    "call_price": _field("nextcallprice nxtcallpx callprice", _are_prices),
    "yield_to_call": _field("yieldtocall ytc", between(-2, 50)),
    "put": _field("put putable puttable isputable", _ANSWERS),
    "sinking_fund": _field("sinkingfund sinkable sinker", _ANSWERS),
    "issuers": _field("issuers numberofissuers noofissuers issuercount", between(1, 1e6)),
    "currency": _field("currency ccy crncy marketcurrency", like("[a-z]{3}")),
}
RATING_FIELDS = (
    "rating",
    "sp",
    "moodys",
    "fitch",
    "dbrs",
    "quality_step",
    "designation",
    "issuer_rating",
)
_KEYS = ("id", "isin", "cusip", "issuer", "name")

BOND_LIST = TableKind(FIELDS, required=[["coupon"], ["maturity"]])
RATING_LIST = TableKind(
    {name: FIELDS[name] for name in (*_KEYS, *RATING_FIELDS)},
    required=[RATING_FIELDS, _KEYS],
    has_settings=False,
)
DEFAULTS = (
    Default(
        "amount",
        [["par"], ["market_value"], ["weight"]],
        r"\b(par|face|notional|nom\w*|principal|amount|amt|val\w*|mv|quantity|qty|units|shares|"
        r"position|holding|exposure|size|balance|weight\w*|wgt|allocation)\b",
        _are_large_amounts,
    ),
    Default(
        "price",
        [["price"], ["bid"], ["ask"], ["par", "market_value"], ["yield_to_maturity"]],
        r"price|\b(px|prc|quote|mark|close|last|bid|ask|mid|offer|eval\w*|kurs|cours|ytw|yld|yield)\b",
        _are_near_par,
    ),
    Default(
        "rating",
        [[name] for name in RATING_FIELDS],
        r"rating|\b(rtg|grade|quality|cqs|step|naic|designation)\b",
        _are_ratings,
    ),
    Default(
        "seniority",
        [["seniority"]],
        r"senior|subordin|\b(rank\w*|tier|lien|priority|capital structure)\b",
        like(r"(sr|snr|senior|jr|junior).*|sub|(un)?(secured|subord).*|(a?t|tier)[123]|.*lien"),
    ),
)
# Headings that are known to be none of the fields. One that is missing here only costs a warning.
_OTHER_FACTS = (
    r"sedol|figi|location|country|exchange|fx rate|real (duration|ytm)|effective rate( of)?"
    r"|(accrual|effective|issue|settlement|trade) date|(date )?acquired"
)
# Headings that add nothing beside the field that they are listed under, but could stand in for it.
_SECOND_FIGURES = {
    "par": r"notional value|book (adjusted carrying )?value",
    "price": r"yield to worst|ytw",
}
# A bond is valued on the usual terms where these are not given.
_TERMS = ("sector", "coupon_type", "frequency", "day_count")


def find_bonds(file: RawFile, options: TableOptions) -> HeadedTable:
    table = find_table(file, BOND_LIST, options)
    for name in filter(table.__contains__, ("price", "bid", "ask")):
        if re.search(r"dirty|\bfull\b|\bincl", table.heading(name).lower()):
            raise InputError(
                f"{table.place(name)} includes accrued interest. Give clean prices, or remove the "
                "column and give both par and market value."
            )
    table.check_units(*(name for name in table.columns if name != "margin"))
    if "market_value" in table and re.search("clean|%", table.heading("market_value").lower()):
        heading = quoted(table.heading("market_value"))
        table.warn(f"{heading} is taken as an amount that includes accrued interest")
    return table


def account_for_bonds(bonds: HeadedTable, needs: Collection[str]) -> SheetUse:
    """`needs` names those of `DEFAULTS` that matter to the list's purpose."""
    if absent := [name for name in _TERMS if name not in bonds]:
        bonds.infer(f"no column gives the {listed(absent)}")
    defaults = [default for default in DEFAULTS if default.name in needs]
    known = [_OTHER_FACTS, *(each for name, each in _SECOND_FIGURES.items() if name in bonds)]
    if "duration" in bonds and words(bonds.heading("duration")).startswith("mod"):
        known.append("duration")
    pattern = "|".join(known)
    others = [at for at, text in bonds.headings.items() if re.fullmatch(pattern, words(text))]
    return account_for(bonds, BOND_LIST, defaults, harmless=[*others, *_about_issuers(bonds)])


def _about_issuers(bonds: HeadedTable) -> list[int]:
    """Columns of figures that go with the issuer and not the bond, such as its turnover."""
    body, issuers = bonds.sheet.cells.loc[bonds.rows], bonds.text("issuer", "name")
    several = issuers.duplicated(keep=False) & issuers.notna()
    if issuers[several].nunique() < _FEWEST_ISSUERS:
        return []
    body = body[several].drop(columns=list(bonds.columns.values()))
    same = body.groupby(issuers[several]).nunique() == 1
    return [
        column
        for column in map(int, body.columns)
        if np.mean(same[column]) > 0.95
        and (cells := body[column]).nunique() >= _FEWEST_ISSUERS
        and are_numbers(cells[cells != ""].head(300))
    ]
