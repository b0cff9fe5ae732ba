"""What the codes of FRED, Bloomberg, the Federal Reserve and the ECB stand for."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Code:
    """`measure` and `unit` are empty where the code leaves them open.

    `index` is the same for one index's spread, yield and return. `family` is the same for all
    the indices that are blended to make a fund.
    """

    measure: str = ""
    unit: str = ""
    fund: str = ""
    rating: str = ""
    index: str = ""
    family: tuple[str, ...] = ()
    tenor: float | None = None
    monthly_mean: bool = False


# Each ICE index's OAS code, with the code of its total return index.
_ICE_FUNDS = {
    "ig_1_5": {"BAMLC1A0C13Y": "BAMLCC1A013YTRIV", "BAMLC2A0C35Y": "BAMLCC2A035YTRIV"},
    "ig_5_10": {"BAMLC3A0C57Y": "BAMLCC3A057YTRIV", "BAMLC4A0C710Y": "BAMLCC4A0710YTRIV"},
    "ig_long": {"BAMLC7A0C1015Y": "BAMLCC7A01015YTRIV", "BAMLC8A0C15PY": "BAMLCC8A015PYTRIV"},
    "hy": {"BAMLH0A0HYM2": "BAMLHYH0A0HYM2TRIV"},
}
_ICE_RATINGS = {
    "BAMLC0A1CAAA": "AAA",
    "BAMLC0A2CAA": "AA",
    "BAMLC0A3CA": "A",
    "BAMLC0A4CBBB": "BBB",
    "BAMLH0A1HYBB": "BB",
    "BAMLH0A2HYB": "B",
    "BAMLH0A3HYC": "CCC",
}
_BLOOMBERG_FUNDS = {"BUC1": "ig_1_5", "BCR5": "ig_5_10", "LD07": "ig_long", "LF98": "hy"}

STANDARD_FUNDS = tuple(_ICE_FUNDS)

# The codes that have punctuation in them, as they stand in a longer text.
PUNCTUATED_CODE = r"RIFLGFC[MY]\d\d(?:_XII)?_N\.[A-Z]+|YC\.B\.U2\.EUR\.[A-Z0-9_.]+"
_TENOR = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?(?=([wmy]))(weeks?|wks?|months?|mos?|years?|yrs?|.)"
)
_TREASURY = r"treasury|treasuries|ust|tsy|cmt|bc"
# Any other word beside a tenor, such as "real", "forward" or "swap", makes it another rate.
_PAR_YIELD = (
    rf"{_TREASURY}|us|u\.s\.?|market|par|yields?|rates?|on|securities|at|constant|maturity,?|"
    r"quoted|an|investment|basis|coupon|equiv(?:alent|\.)?"
)


def known_code(name: str) -> Code | None:
    code = name.upper()
    if re.fullmatch(r"BAML[A-Z0-9]{4,}", code):
        return _ice(code)
    if code[:4] in _BLOOMBERG_FUNDS and code[4:] in ("OAS", "TRUU"):
        # A TRUU ticker heads whichever field of the index was asked for.
        measure, unit = ("spread", "percent") if code.endswith("OAS") else ("", "")
        return Code(measure, unit, _BLOOMBERG_FUNDS[code[:4]], "", code[:4], (code[:4],))
    if treasury := re.fullmatch(r"(DGS|GS|USGG)([1-9]\d?)(MO?|YR)?", code):
        years = int(treasury[2]) / (12 if (treasury[3] or "").startswith("M") else 1)
        return Code("yield", "percent", tenor=years, monthly_mean=treasury[1] == "GS")
    if re.fullmatch(r"HQMCB\d+(YR|Y6M|MT)P?", code):
        return Code("yield", "percent", monthly_mean=True)
    if curve := _curve_code(code):
        return curve
    if code in ("DAAA", "DBAA", "WAAA", "WBAA"):
        return Code("yield", "percent")
    if code in ("AAA10Y", "BAA10Y", "LUACOAS"):
        return Code("spread", "percent")
    if re.fullmatch(r"SP500|SPXT?|WILL5000(IND|PR)(FC)?", code):
        return Code("equity_index", "index")
    return Code("volatility", "percent") if code in ("VIXCLS", "VIX") else None


def treasury_tenor(name: str) -> float | None:
    """Years to maturity, for a Treasury code or a name such as `3 Mo`, `10Y` or `UST 5-year`."""
    if code := known_code(name):
        return code.tenor
    text = re.sub(r"[\s_-]+", " ", name[:300].lower())
    for match in _TENOR.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        known = _PAR_YIELD + ("|notes?|bonds?" if re.search(_TREASURY, text) else "")
        if all(re.fullmatch(known, word) for word in f"{before} {after}".split()):
            return _years(float(match[1].replace(",", ".")), match[2]) or None
    return None


def _years(count: float, unit: str) -> float:
    if unit == "w":
        # The Treasury's curve has the 4-week bill at 1 month, and the 6-week bill at 1.5.
        return round(count * 24 / 52) / 24 if count >= 4 else count / 52
    return count / 12 if unit == "m" else count


def _curve_code(code: str) -> Code | None:
    """The central banks' curves, of which only the nominal par yields have a use here."""
    if h15 := re.fullmatch(r"RIFLGFC([MY])(\d\d)(?:_N\.([A-Z]+))?", code):
        years = _years(int(h15[2]), h15[1].lower())
        return Code("yield", "percent", tenor=years, monthly_mean=h15[3] not in (None, "B", "D"))
    if fitted := re.fullmatch(r"SVENPY(\d\d)", code):
        return Code("yield", "percent", tenor=float(fitted[1]))
    if ecb := re.fullmatch(r"YC\.B\.U2\.EUR\.[\w.]+\.PY_(?=\d)(?:(\d+)Y)?(?:(\d+)M)?", code):
        return Code("yield", "percent", tenor=int(ecb[1] or 0) + int(ecb[2] or 0) / 12)
    if re.fullmatch(rf"{PUNCTUATED_CODE}|SVEN(Y|1?F)\d\d|BETA[0-3]|TAU[12]", code):
        return Code("other", "percent")
    if re.fullmatch(r"[DW]?TB(4WK|3|6|1YR)(MS)?", code):
        return Code("discount", "percent")
    return None


def _ice(code: str) -> Code:
    index = re.sub("(EY|SYTW)$", "", code)
    measure, unit = ("spread" if index == code else "yield"), "percent"
    if code.endswith("TRIV"):
        measure, unit = "total_index", "index"
    for fund, family in _ICE_FUNDS.items():
        for member, total_return in family.items():
            if index in (member, total_return):
                return Code(measure, unit, fund, "", member, tuple(family))
    return Code(measure, unit, rating=_ICE_RATINGS.get(index, ""), index=index)
