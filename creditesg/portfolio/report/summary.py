"""The section that opens the report's part on a portfolio, with what a risk committee asks."""

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import rows
from creditesg.portfolio.report.holdings import Basis
from creditesg.portfolio.sensitivities import ASSUMPTIONS, longest_step
from creditesg.report import html

_SOURCES = {
    "interest_rate": "Interest rates",
    "spread": "Wider spreads",
    "migration": "Downgrades",
    "default": "Defaults",
    "equity": "Equity",
}
_LARGEST = 3


def summary_section(
    basis: Basis,
    risk: pd.DataFrame,
    allocation: pd.DataFrame,
    capital: pd.DataFrame,
    sensitivities: pd.DataFrame,
    varied_scenarios: int,
) -> html.Section:
    measures = risk.set_index(["risk", "measure"])
    var, tvar = (measures.xs("total").T[name] for name in ("var", "tvar"))
    interval = (
        f"its 95% interval for sampling error is {_range(basis, var)}"
        if var.notna().all()
        else "the scenarios are too few to bound it"
    )
    blocks = [
        html.callout(
            f"VaR at {basis.horizon} is {basis.money(var['value'])}, or "
            f"{_share(basis, var['value'])} of assets of {basis.money(basis.assets)}; {interval}. "
            f"The mean loss beyond it, TVaR, is {basis.money(tvar['value'])}, or "
            f"{_share(basis, tvar['value'])}."
        ),
        _sources(basis, allocation, var["value"]),
        *_beside_the_formula(basis, risk, capital),
        *_assumptions(basis, sensitivities, varied_scenarios),
    ]
    return html.Section("portfolio", "Portfolio: summary", 59, blocks)


def _share(basis: Basis, amount: float) -> str:
    return f"{html.percent(1)(amount / basis.assets)}%"


def _range(basis: Basis, estimate: pd.Series) -> str:
    return f"{basis.money(estimate['lower'])} to {basis.money(estimate['upper'])}"


def _sources(basis: Basis, allocation: pd.DataFrame, total: float) -> Markup:
    shares = allocation[(allocation["by"] == "risk") & (allocation["var"] != 0)]
    largest = shares.nlargest(_LARGEST, "var")
    table = pd.DataFrame({"Source": largest["name"].map(_SOURCES), "Part of VaR": largest["var"]})
    table["% of VaR"] = largest["var"] / total if total > 0 else float("nan")
    formats = {"Part of VaR": basis.money, "% of VaR": html.percent(0)}
    caption = "Its largest sources. With the others, which may offset them, they sum to VaR"
    return html.table(table, formats, caption)


def _beside_the_formula(basis: Basis, risk: pd.DataFrame, capital: pd.DataFrame) -> list[Markup]:
    internal = risk[risk["measure"] == "var"].set_index("risk")["value"][["credit", "total"]]
    charges = capital[capital["regime"] == "article_176"].set_index("risk")["capital"]
    table = pd.DataFrame({"Risk": ["Spread, migration and default", "All market risks"]})
    formats: dict[str, html.Format] = {}
    for title, amounts in (("VaR", internal), ("Standard formula", charges[["spread", "total"]])):
        share = f"{title}, % of assets"
        table[title], table[share] = amounts.to_numpy(), amounts.to_numpy() / basis.assets
        formats |= {title: basis.money, share: html.percent(1)}
    blocks = [html.table(table, formats, "Beside Solvency II's standard formula, as in force")]
    if not charges["interest"]:
        blocks.append(
            html.paragraph(
                "The standard formula's total has no charge for interest rates, as "
                "`portfolio.charges` gives none."
            )
        )
    if (basis.level, basis.months) != (0.995, 12):
        blocks.append(html.paragraph("The standard formula is set at 99.5% over 12 months."))
    return blocks


def _assumptions(basis: Basis, sensitivities: pd.DataFrame, scenarios: int) -> list[Markup]:
    def signed(amount: float) -> str:
        text = basis.money(amount)
        return f"+{text}" if amount > 0 else text

    unchanged = sensitivities["var"].iloc[0]
    table = pd.DataFrame(
        {
            "If": ASSUMPTIONS[row.assumption].change,
            "Change in VaR": signed(row.var_change),
            "% of VaR": row.var_change / unchanged if unchanged > 0 else float("nan"),
            "Its 95% interval": f"{signed(row.lower)}\u00a0to\u00a0{signed(row.upper)}",
            "Change in TVaR": signed(row.tvar_change),
            "Set by": ASSUMPTIONS[row.assumption].set_by,
        }
        for row in rows(sensitivities[1:])
    )
    if table.empty:
        return [html.paragraph("None of the assumptions that were varied moves any loss.")]
    return [
        html.table(table, {"% of VaR": html.percent(1)}, "The assumptions that move it most"),
        html.paragraph(
            f"Each change is measured alone, on the same {scenarios:,} scenarios. They are run "
            f"again in {longest_step(basis.months)}-month steps, in which VaR is "
            f"{basis.money(unchanged)} before any change."
        ),
    ]
