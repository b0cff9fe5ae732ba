"""The units that a table's headings state, as in `Term (months)` or `Market value (EURm)`."""

import re
from dataclasses import dataclass
from unicodedata import normalize

LONGEST_YEARS = 150

_CURRENCY = (
    "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|isk|pln|czk|huf|ron|try|ils|zar|aed|sar"
    "|cny|cnh|rmb|hkd|sgd|twd|krw|inr|idr|myr|thb|php|brl|mxn|clp|cop|pen"
)
_PERCENT = "%|pct|percent|per cent"
_MONEY = (
    rf"{_CURRENCY}|us|[acs]|euros?|dollars?|pounds?|local|base|fund|reporting|currency|ccy|lcy"
    rf"|{_PERCENT}"
)
_AMOUNT = {
    r"bn|bln|bil|b|mrd|billions?|1?(000 ?){3}s?": 1e9,
    r"m|mm|mn|mil|mln|mio|millions?|1?(000 ?){2}s?": 1e6,
    r"k|tsd|thousands?|1? ?000 ?s?": 1e3,
}
_TIME = {
    r"quarters?|qtrs?": 1 / 4,
    r"months?|mths?|mos?": 1 / 12,
    r"weeks?|wks?": 7 / 365.25,
    r"days?": 1 / 365.25,
}
_RATE = {r"bps?|basis points?": 1e-4, _PERCENT: 1e-2, r"decimals?": 1.0}
RATE_UNITS = dict(zip(_RATE.values(), ("bp", "percent", "decimal"), strict=True))
_YEARS = r"years?|yrs?|y"
_YEARLY = r"p a|pa|per (annum|year)|a year|annual"
_HELD = rf"{_MONEY}|x|units?|dirty|clean|(incl|including|with) accrued( interest)?|current|held"
_PRICE = rf"{_MONEY}|clean|bid|mid|ask|last|close|price|per 100|par|32 nds"
# For each column, the units that convert, and the words that change nothing.
_COLUMNS: dict[str, tuple[dict[str, float], str]] = {
    "par": (_AMOUNT, _HELD),
    "market_value": (_AMOUNT, _HELD),
    "amount_outstanding": (_AMOUNT, _HELD),
    "amount": (_AMOUNT, rf"{_MONEY}|x|units?|net|gross|nominal|expected|best estimate"),
    "term": (_TIME, rf"{_YEARS}|t"),
    "time": (_TIME, rf"{_YEARS}|t"),
    "price": ({}, _PRICE),
    "bid": ({}, _PRICE),
    "ask": ({}, _PRICE),
    "maturity": (_TIME, rf"{_YEARS}|date|final|legal|remaining|dd|mmm?|yy(yy)?|yyyymmdd"),
    "duration": (_TIME, rf"{_YEARS}|mod|modified|eff|effective"),
    "coupon": (_RATE, rf"{_YEARLY}|rate|fixed|current"),
    "yield_to_maturity": (_RATE, rf"{_YEARLY}|ytm|to maturity|bid|mid|ask"),
    "margin": (_RATE, rf"{_YEARLY}|quoted"),
    "frequency": ({}, rf"{_YEARLY}|payments|times"),
}
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_LONE_LETTER = r"(?<![^\W_])(?<![$\u20ac\u00a3])[bmk](?![^\W_])"
_SYMBOL = r"[$\u20ac\u00a3\u00a5]"
# "Monthly term" may count months, or years in monthly steps.
_STEP = r"daily|weekly|monthly|quarterly|half|halves|semi\w*"
_DATE = r"\b(\d{1,2}[-/. ](\d{1,2}|[a-z]{3,9})[-/. ])?(19|20)\d\d(-\d\d-\d\d)?\b"


@dataclass(frozen=True)
class Unit:
    """`scale` leads to currency, years or decimals. `unknown` is what else is in brackets."""

    scale: float | None = None
    unknown: str = ""


def unit_of(name: str, heading: str) -> Unit:
    if name not in _COLUMNS:
        return Unit()
    scales, harmless = _COLUMNS[name]
    heading = normalize("NFKC", heading[:200]).lower()
    unknown = _words(" ".join(_BRACKETS.findall(heading)))
    if doubtful := _doubtful(name, _BRACKETS.sub(" ", heading)):
        return Unit(unknown=doubtful)
    words, found = _words(heading), []
    for pattern, scale in scales.items():
        words, count = re.subn(_whole(pattern), "", words)
        found += [scale] * bool(count)
    if len(found) > 1:
        return Unit(unknown=unknown or heading)
    for pattern in (*scales, harmless, "in|of|as|at"):
        unknown = re.sub(_whole(pattern), "", unknown)
    return Unit(found[0] if found else None, " ".join(unknown.split()))


def _doubtful(name: str, text: str) -> str:
    """Payments and terms go under any name: neither "Plan B" nor "Run 1000" states a unit."""
    words, found = _words(re.sub(_SYMBOL, " usd ", text)), None
    if name in ("term", "time"):
        found = re.search(_whole(_STEP), words)
    elif name == "amount":
        scale = "|".join(_AMOUNT)
        plain = rf"({_CURRENCY}|in|x) ({scale})|[kmb] ({_CURRENCY})|(thousand|[mb]illion)s"
        rest = re.sub(_whole(plain), "", words)
        found = re.search(_LONE_LETTER, text) or re.search(_whole(scale), rest)
    return found[0] if found else ""


def _whole(pattern: str) -> str:
    return rf"(?<!\S)(?:{pattern})(?!\S)"


def _words(text: str) -> str:
    """Spaced out, with a currency apart from the scale that is joined to it."""
    text = re.sub(_DATE, " ", text.replace("_", " "))
    text = re.sub(r"\bt(?=(eur|usd|gbp|chf|sek|nok|dkk)\b)", "k", text)
    text = re.sub(rf"\b([kmb]?)({_CURRENCY})(?=(k|m[a-z]{{0,2}}|bl?n?|000s?)?\b)", r"\1 \2 ", text)
    return " ".join(re.findall(r"%|[^\W\d]+|\d+s?", text))
