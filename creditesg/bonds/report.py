"""The part of the report that values a schedule of payments."""

import pandas as pd
from markupsafe import Markup

from creditesg.report import html

CURVE_TITLES = {
    "ppa": "PPA",
    "investable": "Investable",
    "spline": "Spline",
    "risk_free": "Risk-free",
    "liability": "Liability",
}


def valuation_table(valuation: pd.DataFrame, caption: str) -> Markup:
    shown = valuation.assign(curve=valuation["curve"].replace(CURVE_TITLES))
    shown.columns = ["Curve", "Present value", "Duration, years", "Modified duration, years"]
    return html.table(shown, html.fixed(2), caption)


def described(cash_flows: pd.DataFrame) -> str:
    if cash_flows.empty:
        return "payments of 1 a month for 50 years"
    return f"the {len(cash_flows):,} payments given"
