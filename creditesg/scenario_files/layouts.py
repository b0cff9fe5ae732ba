"""What the scenario file layouts call things, for their readers and writers alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FundNames:
    """A fund's corporate and government series in the GOES and AIRG layouts."""

    goes: str
    goes_government: str
    airg: str
    airg_government: str


# The Academy's generator has only LTCORP and INTGOV; the other AIRG names follow their pattern.
STANDARD_FUNDS = {
    "ig_1_5": FundNames("Short Inv Corp Bonds", "Short Govt Bonds", "STCORP", "STGOV"),
    "ig_5_10": FundNames("Int Inv Corp Bonds", "Int Govt Bonds", "INTCORP", "INTGOV"),
    "ig_long": FundNames("Long Inv Corp Bonds", "Long Govt Bonds", "LTCORP", "LTGOV"),
    "hy": FundNames("High Yield Corp Bonds", "HY Govt Bonds", "HYCORP", "HYGOV"),
}
# High yield has no government fund of its own unless its maturity differs from this fund's.
HIGH_YIELD, HIGH_YIELD_TWIN = "hy", "ig_5_10"

ACLI_FUNDS = {"ig_1_5": "IG_1_5", "ig_5_10": "IG_5_10", "ig_long": "IG_Long", "hy": "HY"}
ACLI_GOVERNMENT = {"ig_1_5": "GOV_1_5", "ig_5_10": "GOV_5_10", "ig_long": "GOV_Long"}
# The NAIC's other funds, which nothing here has a use for.
GOES_OTHER_FUNDS = (
    "Money Market",
    "Small Cap",
    "Mid Cap",
    "Aggressive Equity",
    "Aggressive US Equity",
    "Aggressive Foreign Equity",
    "International Diversified Equity",
    "Diversified Fixed Income",
    "Diversified Balanced Allocation",
)
GOES_EQUITY, AIRG_EQUITY = "Large Cap", "US"
AIRG_TENORS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)


def fund_names(fund: str) -> FundNames:
    custom = FundNames(f"{fund} Corp Bonds", f"{fund} Govt Bonds", f"CORP.{fund}", f"GOV.{fund}")
    return STANDARD_FUNDS.get(fund, custom)


def goes_yield(years: float, kind: str) -> str:
    tenor = f"{years:g} Year" if years >= 1 else f"{round(12 * years)} Month"
    return f"US Treasury {tenor} Yield - {kind}"
