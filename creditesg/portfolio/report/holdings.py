"""The report's sections on a bond portfolio: what is held, and its capital."""

from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from creditesg.portfolio.allocation import GRADES
from creditesg.portfolio.standard_formula import AMENDED, ORIGINAL
from creditesg.report import html
from creditesg.report.names import prose

_REGIMES = {"article_176": "In force (Article 176)", "qis5": "QIS5"}
_TEXTS = {
    ORIGINAL: "Delegated Regulation (EU) 2015/35, as it stands until 29 January 2027: spread risk "
    "correlates with falling interest rates at 0.5",
    AMENDED: "Delegated Regulation (EU) 2015/35, as amended by (EU) 2026/269 from 30 January 2027: "
    "spread risk correlates with falling interest rates at 0.25",
}
_MOST_LEFT_OUT = 200


@dataclass(frozen=True)
class Basis:
    """What the figures rest on."""

    model: str
    level: float
    months: int
    step_months: int
    policy: str
    scenarios: int
    assets: float

    @property
    def horizon(self) -> str:
        return f"{100 * self.level:g}% over {self.months} month{'s' * (self.months > 1)}"

    @property
    def unlike_solvency_ii(self) -> list[Markup]:
        """A notice, if the standard formula cannot be compared with this VaR."""
        notice = html.callout("The standard formula is set at 99.5% over 12 months.")
        return [] if (self.level, self.months) == (0.995, 12) else [notice]

    @property
    def money(self) -> html.Format:
        return html.money(self.assets)


def holdings_section(
    basis: Basis,
    holdings: pd.DataFrame,
    by_rating: pd.DataFrame,
    left_out: pd.DataFrame,
    assumptions: pd.DataFrame,
) -> html.Section:
    value = holdings["market_value"]
    misfit = (holdings["model_value"] - value).abs().max()
    issuers = holdings["issuers"].groupby(holdings["issuer"].str.casefold()).max().sum()
    warned = assumptions["level"] == "warning"
    assumed = [*("Warning. " + assumptions["text"][warned]), *assumptions["text"][~warned]]
    blocks = [
        html.paragraph(
            f"{len(holdings):,} holdings of {issuers:,} issuers, worth {basis.money(value.sum())} "
            "with accrued interest. Each state's spreads start and move at the multiple of the "
            "model's that its bonds' prices show, and a bond's constant add-on takes up the rest. "
            f"The largest gap between a model value and a market value is {basis.money(misfit)}."
        ),
        _by_rating(basis, by_rating),
        html.heading("What was assumed"),
        html.bullets(prose(text, {}) for text in assumed)
        if assumed
        else html.paragraph("Nothing."),
        html.paragraph("How the files themselves were read is under Data checks and warnings."),
        html.heading("What was left out"),
        *_left_out(basis, left_out),
    ]
    return html.Section("holdings", "Portfolio: holdings", 16, blocks)


def capital_section(
    basis: Basis, factors: pd.DataFrame, market: pd.DataFrame, risk: pd.DataFrame
) -> html.Section:
    capital = market.set_index(["regime", "risk"])["capital"]
    internal = risk[risk["measure"] == "var"].set_index("risk")["value"]
    compared = pd.DataFrame(
        {
            "Basis": [f"Internal model, VaR at {basis.horizon}", *_REGIMES.values()],
            "Spread, migration and default": [
                internal["credit"],
                *(capital[regime, "spread"] for regime in _REGIMES),
            ],
            "All market risks": [internal["total"], *(capital[each, "total"] for each in _REGIMES)],
        }
    )
    blocks = [
        html.table(compared, basis.money, "The internal model beside the standard formula"),
        html.paragraph(
            "The internal model's losses are net of what the assets earn over the horizon; the "
            "standard formula's shocks are instant. Only its spread charge is computed here: the "
            "others are those of `portfolio.charges`, and zero where none is given."
        ),
    ]
    regulation = market.loc[market["regime"] == "article_176", "regulation"].iloc[0]
    blocks.append(html.paragraph(f"The text applied as in force is {_TEXTS[regulation]}."))
    blocks += [
        *basis.unlike_solvency_ii,
        _by_quality(basis, factors),
        _market_module(basis, market),
    ]
    return html.Section("capital", "Portfolio: Solvency II capital", 19, blocks)


def _by_rating(basis: Basis, summary: pd.DataFrame) -> Markup:
    formats = {
        "Holdings": html.fixed(0),
        "Market value": basis.money,
        "Rate duration, years": html.fixed(1),
        "Spread duration, years": html.fixed(1),
        "Yield, %": html.percent(),
        "Spreads, % of the model's": html.percent(0),
        "Add-on, bp": html.basis_points(),
    }
    table = summary.set_axis(["Rating", "State", *formats], axis=1)
    return html.table(table, formats, "By rating, weighted by market value")


def _left_out(basis: Basis, left_out: pd.DataFrame) -> list[Markup]:
    if left_out.empty:
        return [html.paragraph("Nothing.")]
    shown = left_out.sort_values("market_value", key=abs, ascending=False, kind="stable")
    shown = shown.head(_MOST_LEFT_OUT).set_axis(["Id", "Name", "Reason", "Market value"], axis=1)
    caption = f"{len(left_out):,} rows that are in no figure here"
    if len(left_out) > len(shown):
        caption += f": the {len(shown)} largest. The workbook's bonds_left_out has them all"
    return [html.table(shown, basis.money, prose(caption))]


def _by_quality(basis: Basis, factors: pd.DataFrame) -> Markup:
    value = factors["market_value"]
    lines = pd.DataFrame(
        {"Market value": value, **{title: value * factors[key] for key, title in _REGIMES.items()}}
    )
    order = [*GRADES[:6], "B or lower", "unrated"]
    table = lines.groupby(factors["credit_quality"]).sum().reindex(order).dropna()
    table.loc["all"] = table.sum()
    formats = dict.fromkeys(table.columns, basis.money)
    for title in _REGIMES.values():
        share = f"{title.partition(' (')[0]}, % of value"
        table[share], formats[share] = table[title] / table["Market value"], html.percent(1)
    caption = prose("Spread risk by credit quality. The workbook's spread_capital has every line")
    return html.table(table.rename_axis("Credit quality").reset_index(), formats, caption)


def _market_module(basis: Basis, market: pd.DataFrame) -> Markup:
    table = pd.DataFrame({"Risk": market.loc[market["regime"] == "qis5", "risk"]})
    for regime, title in _REGIMES.items():
        rows = market[market["regime"] == regime].set_index("risk")
        table[f"{title}, rates {rows['shock'].iloc[0]}"] = table["Risk"].map(rows["capital"])
    table["Risk"] = table["Risk"].str.capitalize()
    return html.table(table, basis.money, "The market module")
