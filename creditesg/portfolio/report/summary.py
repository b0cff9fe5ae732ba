"""The section that opens the report's part on a portfolio, with what a risk committee asks."""

import math
from collections.abc import Iterable

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import rows
from creditesg.portfolio.report.holdings import Basis
from creditesg.portfolio.sensitivities import ASSUMPTIONS, longest_step
from creditesg.report import html
from creditesg.report.names import prose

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
    return html.Section("portfolio", "Portfolio: summary", 8, blocks)


def _share(basis: Basis, amount: float) -> str:
    return f"{html.percent(1)(amount / basis.assets)}%"


def _range(basis: Basis, estimate: pd.Series) -> str:
    return f"{basis.money(estimate['lower'])} to {basis.money(estimate['upper'])}"


def _figures(
    basis: Basis, names: Iterable[str], amounts: Iterable[float], sign: str = ""
) -> pd.Series:
    """Each opens the derivation of its name."""
    pairs = zip(names, amounts, strict=True)
    return pd.Series(
        [html.traced(name, _money(basis, amount, sign)) for name, amount in pairs], dtype=object
    )


def _money(basis: Basis, amount: float, sign: str) -> str:
    return sign * bool(amount > 0) + basis.money(amount)


def _sources(basis: Basis, allocation: pd.DataFrame, total: float) -> Markup:
    shares = allocation[(allocation["by"] == "risk") & (allocation["var"] != 0)]
    largest = shares.nlargest(_LARGEST, "var").reset_index(drop=True)
    table = pd.DataFrame(
        {
            "Source": largest["name"].map(_SOURCES),
            "Part of VaR": _figures(
                basis, "portfolio.var_share." + largest["name"], largest["var"]
            ),
            "% of VaR": largest["var"] / (total if total > 0 else math.nan),
        }
    )
    caption = "Its largest sources"
    return html.table(table, html.percent(0), caption)


def _beside_the_formula(basis: Basis, risk: pd.DataFrame, capital: pd.DataFrame) -> list[Markup]:
    internal = risk[risk["measure"] == "var"].set_index("risk")["value"][["credit", "total"]]
    charges = capital[capital["regime"] == "article_176"].set_index("risk")["capital"]
    table = pd.DataFrame({"Risk": ["Spread, migration and default", "All market risks"]})
    for title, names, amounts in (
        ("VaR", ("portfolio.var.credit", "portfolio.var"), internal),
        (
            "Standard formula",
            ("article_176.spread", "article_176.market"),
            charges[["spread", "total"]],
        ),
    ):
        table[title] = _figures(basis, names, amounts)
        table[f"{title}, % of assets"] = amounts.to_numpy() / basis.assets
    blocks = [
        html.table(table, html.percent(1), "Beside Solvency II's standard formula, as in force")
    ]
    if not charges["interest"]:
        blocks.append(
            html.paragraph(
                "The standard formula's total has no charge for interest rates, as "
                "`portfolio.charges` gives none."
            )
        )
    return blocks + basis.unlike_solvency_ii


def _assumptions(basis: Basis, sensitivities: pd.DataFrame, scenarios: int) -> list[Markup]:
    unchanged, changes = sensitivities["var"].iloc[0], sensitivities[1:].reset_index(drop=True)
    if changes.empty:
        return [html.paragraph("None of the assumptions that were varied moves any loss.")]
    names = changes["assumption"]
    var, tvar = (
        _figures(basis, f"portfolio.{column}." + names, changes[column], "+")
        for column in ("var_change", "tvar_change")
    )
    table = pd.DataFrame(
        {
            "If": [ASSUMPTIONS[name].change for name in names],
            "Change in VaR": var,
            "% of VaR": changes["var_change"] / (unchanged if unchanged > 0 else math.nan),
            "Its 95% interval": [
                "\u00a0to\u00a0".join(_money(basis, end, "+") for end in (row.lower, row.upper))
                for row in rows(changes)
            ],
            "Change in TVaR": tvar,
            "Set by": pd.Series([prose(ASSUMPTIONS[name].set_by) for name in names], dtype=object),
        }
    )
    return [
        html.table(table, html.percent(1), "The assumptions that move it most"),
        html.paragraph(
            f"Each change is measured alone, on the same {scenarios:,} scenarios. They are run "
            f"again in {longest_step(basis.months)}-month steps, and VaR is averaged over the "
            f"scenarios nearest to it. On that basis it is {basis.money(unchanged)} before any "
            "change."
        ),
    ]
