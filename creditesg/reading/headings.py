"""What the words over a column say: the series' name, what it measures, and in which unit."""

import re
import unicodedata
from collections.abc import Iterable

from creditesg.common.ratings import DEFAULT, parse_rating
from creditesg.reading.codes import PUNCTUATED_CODE, STANDARD_FUNDS, known_code, treasury_tenor

REMARK_HEADING = re.compile(r"(foot)?notes?|comments?|remarks?|source|status|flags?|currency")
_UNITS = {
    "bp": r"\bbps?\b|\bbasis points?\b",
    "percent": r"(?<![\d ]) ?%|^%|\bper ?cent(age)?\b|\bpct\b|\bpcpa\b",
    "decimal": r"\bdecimals?\b|\bfractions?\b",
}
_UNIT = r"(in )?(bps?|basis points?|%|per ?cent(age)?( points)?|pct|decimals?|fractions?)"
# The first that fits decides, so that a "yield spread" is a spread.
_MEASURES = {
    "other": r"\b(duration|convexity|(?<!constant )(?<!yield to )maturity|coupon(?! equiv)|volume|"
    r"count|market value|flag)\b",
    "spread": r"\b(oas|spreads?)\b",
    "discount": r"\bdiscount\b(?! margin)",
    "excess": r"\b(excess|xs)\b",
    "total": r"\b(total returns?|tot return|triv|tr|wealth)\b",
    "return": r"\breturns?\b",
    "volatility": r"\b(volatility|vix)\b",
    "yield": r"(?<!high )\byields?\b|\b(ytm|ytw|risk free|coupon equiv(alent)?)\b",
}
# Words that say what a figure is, but not whose.
_PLAIN_WORDS = (
    r"\b(values?|obs|data|px|last|mid|price|close|adj|level|index|rates?|monthly|daily|"
    r"option adjusted|oas|tsy|spreads?|(?<!high )yields?|effective|to worst|ytm|ytw|excess|xs|"
    r"total|tot|tr|returns?|wealth|simulated|history|in|bps?|basis points?|per ?cent|pct|"
    r"decimals?|to maturity|coupon equiv(alent)?|bank discount)\b|^0$|^unnamed \d+$"
)
# FRED's suffixes, and the words that people use for the same things.
_TRANSFORMATION = re.compile(
    r"(?i)(?<![a-z0-9])(logs?|log10|ln|logarithm|pch|pc1|pca|cch|cca|chg|ch1|nbd\d*|changes?|"
    r"diff|delta|yoy|mom|z[ _-]?score|rebased|lag(ged)?\d*)(?![a-z0-9])"
)


def words(text: str) -> str:
    """Lower case, with one space wherever there was punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text[:300].casefold()))


def stated_unit(texts: Iterable[str]) -> str:
    """The unit in the first text that names exactly one; else empty."""
    for text in texts:
        plain = text[:300].lower().replace("_", " ")
        found = [unit for unit, pattern in _UNITS.items() if re.search(pattern, plain)]
        if len(found) == 1:
            return found[0]
    return ""


def stated_measure(texts: Iterable[str]) -> str:
    """What the first text that says so is a measure of; else empty."""
    for text in map(words, texts):
        for measure, pattern in _MEASURES.items():
            if re.search(pattern, text):
                return measure
    return ""


def codes_in(text: str) -> list[str]:
    tokens = re.findall(rf"{PUNCTUATED_CODE}|[^\W_]+", text[:300].upper())
    return [token for token in dict.fromkeys(tokens) if known_code(token)]


def code_in(texts: Iterable[str]) -> str:
    """The first known code in the texts; else empty."""
    return next((code for text in texts for code in codes_in(text)), "")


def transformation_in(text: str) -> str:
    """The word that shows figures to be a logarithm, a change or the like; else empty."""
    match = _TRANSFORMATION.search(text[:300])
    return match[0] if match else ""


def without_transformation(text: str) -> str:
    return _TRANSFORMATION.sub("", text[:300]).strip(" _-()")


def recognised(name: str) -> bool:
    """Whether a series of this name has a use without any setting."""
    return bool(
        known_code(name)
        or subject(name) in (*STANDARD_FUNDS, "equity")
        or rating_in(name)
        or treasury_tenor(name)
    )


def subject(name: str) -> str:
    """What a name is about: `hy` for "HY OAS (bp)", and nothing for "value"."""
    rest = "_".join(re.sub(_PLAIN_WORDS, " ", words(name)).split())
    return "hy" if rest in ("high_yield", "us_high_yield") else rest


def rating_in(name: str) -> str | None:
    """The rating, for a name such as "Baa2" or "BBB- spread"."""
    rating = parse_rating(re.sub(_PLAIN_WORDS, "", name.lower().replace("_", " ")))
    return None if rating == DEFAULT else rating


def tidy_name(heading: str) -> str:
    """A heading without its unit. Funds, ratings and tenors come out in one letter case."""
    name = " ".join(unicodedata.normalize("NFKC", heading[:200]).split())
    name = re.sub(rf"(?i) ?[(\[]{_UNIT}[)\]]|[ _,]+{_UNIT}$|%$| index$", "", name).strip() or name
    if name.lower() in STANDARD_FUNDS:
        return name.lower()
    if re.fullmatch(r"(?i)[\d.]+ (mo|yr|month|year)", name):
        return name.title()
    return name.upper() if parse_rating(name) == name.upper() else name
