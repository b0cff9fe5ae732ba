"""The part of the report that values a schedule of payments."""

import pandas as pd
from markupsafe import Markup

from creditesg.bonds.liabilities import described
from creditesg.report import html

CURVE_TITLES = {
    "ppa": "PPA",
    "investable": "Investable",
    "spline": "Spline",
    "risk_free": "Risk-free",
    "liability": "Liability",
}


def valuation_table(valuation: pd.DataFrame, cash_flows: pd.DataFrame) -> Markup:
    shown = valuation.assign(curve=valuation["curve"].replace(CURVE_TITLES))
    shown.columns = ["Curve", "Present value", "Duration, years", "Modified duration, years"]
    formats = dict.fromkeys(shown.columns[2:], html.fixed(2))
    formats["Present value"] = html.money(shown["Present value"].max())
    return html.table(shown, formats, f"The value of {described(cash_flows)}")
