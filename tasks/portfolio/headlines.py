"""The portfolio's results that are reported: its values, its VaR and its capital."""

from statistics import NormalDist

from creditesg.common.frames import rows
from creditesg.lineage.derivation import Rows
from creditesg.lineage.headline import Headline
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio.risk import CONFIDENCE
from schemas.portfolio import MarketCapital, PortfolioAllocation, PortfolioHoldings, PortfolioRisk
from schemas.report import Headlines

_MEASURES = {"var": "VaR", "tvar": "TVaR"}
_REGIMES = {"article_176": "Article 176", "qis5": "QIS5"}
_CHARGES = {"spread": ("spread", "Spread capital"), "total": ("market", "Market capital")}
_LIABILITIES = {"by": ["holding"], "name": ["(liabilities)"]}


@step("accept.risk_headlines", output="risk_headlines")
def risk(
    context: StepContext, measures: PortfolioRisk, allocation: PortfolioAllocation, level: float
) -> Headlines:
    """List VaR and TVaR, in total and by risk, and the starting value of the liabilities."""
    width = 2 * NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    found = []
    for row in rows(measures[measures["measure"].isin(_MEASURES)]):
        total = row.risk == "total"
        found.append(
            Headline(
                f"portfolio.{row.measure}" + ("" if total else f".{row.risk}"),
                f"Portfolio {_MEASURES[row.measure]} at {100 * level:g}%"
                + ("" if total else f", {row.risk} risk alone"),
                "amount",
                row.value,
                "portfolio_risk",
                (row.upper - row.lower) / width,
                main=total,
            )
        )
    owed = allocation[allocation[list(_LIABILITIES)].isin(_LIABILITIES).all(axis=1)]
    for row in rows(owed):
        number = context.derive(
            "portfolio.liability_value",
            -row.market_value,
            method="the payments owed, discounted on the starting Treasury curve",
            rows=[Rows("portfolio_allocation", _LIABILITIES), Rows("portfolio_cash_flows")],
        )
        title = "Value of the portfolio's liabilities"
        found.append(Headline(number.name, title, "amount", number.value, "portfolio_allocation"))
    return Headlines.listing(found)


@step("accept.capital_headlines", output="capital_headlines")
def capital(context: StepContext, holdings: PortfolioHoldings, charges: MarketCapital) -> Headlines:
    """List the bonds' market value, and their capital under the standard formula."""
    value, title = holdings["market_value"].sum(), "Market value of the portfolio's bonds"
    found = [Headline("portfolio.bonds", title, "amount", value, "portfolio_holdings")]
    amounts = charges.set_index(["regime", "risk"])["capital"]
    found += [
        Headline(
            f"{regime}.{name}",
            f"{title}, {text}",
            "amount",
            amounts[regime, charge],
            "market_capital",
            main=regime == "article_176",
        )
        for regime, text in _REGIMES.items()
        for charge, (name, title) in _CHARGES.items()
    ]
    return Headlines.listing(found)
