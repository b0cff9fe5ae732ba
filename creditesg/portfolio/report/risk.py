"""The report's sections on a bond portfolio's losses, and on other ways to allocate it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.verdict_text import criteria_table
from creditesg.portfolio.economy import RISK_FREE
from creditesg.portfolio.outcomes import OTHER_CLASSES
from creditesg.portfolio.report.holdings import Basis
from creditesg.report import charts, html
from creditesg.report.names import title

_LARGEST = 20
_UNRATED_CLASSES = (RISK_FREE, *OTHER_CLASSES)
_SPLITS = {"risk": "Risk", "rating": "Rating", "sector": "Sector", "holding": "Holding"}


def risk_section(
    basis: Basis,
    risk: pd.DataFrame,
    allocation: pd.DataFrame,
    losses: pd.Series,
    returns: pd.DataFrame,
    percentiles: pd.DataFrame,
    migrations: pd.DataFrame,
    issuers: Mapping[str, str],
) -> html.Section:
    """`migrations` ends with a column of scores, and `issuers` are by holding."""
    total = risk[risk["risk"] == "total"].set_index("measure")["value"]
    blocks = [
        html.paragraph(
            "A loss is the fall in assets less liabilities, not discounted; a gain is negative. "
            f"There are {basis.scenarios:,} scenarios of the {basis.model} model, in "
            f"{basis.step_months}-month steps, under the policy `{basis.policy}`."
        ),
        _measures(basis, risk),
        html.grid([_histogram(basis, losses, total), _fan(basis, percentiles)]),
        html.heading("Where the loss comes from"),
        html.paragraph("Euler shares: each table sums to the total, and a hedge is negative."),
        *(_split(basis, allocation, by, issuers) for by in _SPLITS),
        html.heading("Returns"),
        _returns(returns),
        html.details("Simulated migrations beside the matrices", _migrations(migrations)),
    ]
    return html.Section("portfolio-risk", "Portfolio: risk", 17, blocks)


def checks_section(basis: Basis, acceptance: pd.DataFrame) -> html.Section:
    blocks = [
        html.paragraph(
            f"The portfolio's figures come from the {basis.model} model. Its matrices must be "
            "valid, its prices must be martingales, it must reprice its starting curves and the "
            "holdings, and issuers must migrate as its matrices say. Each value is the worst that "
            "was found. A backtest adds its count of exceedances. A failure rejects the run."
        ),
        criteria_table(acceptance),
    ]
    return html.Section("portfolio-checks", "Portfolio: checks on its model", 9, blocks)


def frontier_section(basis: Basis, frontier: pd.DataFrame, weights: pd.DataFrame) -> html.Section:
    lines = dict(list(frontier[frontier["point"] > 0].groupby("matrix")))
    held = frontier[(frontier["point"] == 0) & (frontier["matrix"] == "stochastic")]

    def draw(axes: Any) -> None:
        for label, points, risk, style in (
            ("stochastic matrix", lines["stochastic"], "tvar", "-"),
            ("fixed matrix", lines["fixed"], "tvar", "--"),
            ("fixed matrix's choices, stochastic TVaR", lines["fixed"], "stochastic_tvar", ":"),
            ("as held", held, "tvar", "ko"),
        ):
            axes.plot(100 * points[risk], 100 * points["expected_return"], style, label=label)

    blocks = [
        html.paragraph(
            "The least TVaR for each expected return, over cash and the classes held, each class "
            "with the bonds that it has now. A class reinvests what it pays, so TVaR as held can "
            "differ a little from the portfolio's. "
            "The fixed matrix is the mean of the scenarios' "
            "matrices; spreads, rates, equity and issuers' draws are the "
            "same. It leaves out cycles in downgrades and defaults, and the dotted line shows what "
            "that hides."
        ),
        *_cash_wins(weights),
        html.grid(
            [
                charts.chart(
                    "Frontiers", "TVaR (% of assets)", "expected return (%)", draw, height=3.6
                )
            ]
        ),
        *(_mixes(basis, frontier, weights, matrix) for matrix in ("stochastic", "fixed")),
    ]
    return html.Section("frontier", "Portfolio: allocation", 19, blocks)


def _cash_wins(weights: pd.DataFrame) -> list[Markup]:
    rows = weights[weights["matrix"] == "stochastic"]
    boldest = rows[rows["point"] == rows["point"].max()].set_index("asset_class")["weight"]
    if boldest["cash"] < 0.999:
        return []
    return [
        html.callout(
            "Cash has the highest expected return open to the frontier, so there is little to "
            "trade off. An inverted starting curve can do this: the rate generator pulls it back "
            "to its own shape, and bonds lose."
        )
    ]


def _measures(basis: Basis, risk: pd.DataFrame) -> Markup:
    def interval(estimate: pd.Series) -> str:
        ends = estimate[["lower", "upper"]]
        return "\u00a0to\u00a0".join(basis.money(end) if pd.notna(end) else "?" for end in ends)

    def traced(name: str, estimate: pd.Series) -> Markup:
        number = f"portfolio.{estimate.name}.{name}".removesuffix(".total")
        return html.traced(number, basis.money(estimate["value"]))

    rows = []
    for name in risk["risk"].unique():
        measures = risk[risk["risk"] == name].set_index("measure")
        if name == "total" or measures["value"].any():
            estimates = measures.T
            rows.append(
                {
                    "Loss": "Spread, migration and default" if name == "credit" else title(name),
                    "Mean": traced(name, estimates["mean"]),
                    "VaR": traced(name, estimates["var"]),
                    "VaR's 95% interval": interval(estimates["var"]),
                    "TVaR": traced(name, estimates["tvar"]),
                    "TVaR's 95% interval": interval(estimates["tvar"]),
                }
            )
    caption = "The total, and each risk on its own. Intervals are for Monte Carlo error alone"
    return html.table(pd.DataFrame(rows, dtype=object), caption=caption)


def _histogram(basis: Basis, losses: pd.Series, total: pd.Series) -> Markup:
    shares = 100 * losses.to_numpy() / basis.assets

    def draw(axes: Any) -> None:
        counts, edges = np.histogram(shares, 60, (shares.min() - 0.01, shares.max() + 0.01))
        axes.stairs(counts, edges, fill=True, color="#78b3d6")
        for measure, label, style in (("var", "VaR", "-"), ("tvar", "TVaR", "--")):
            at = 100 * total[measure] / basis.assets
            axes.axvline(at, linestyle=style, color=charts.COLOURS[1], label=label)

    return charts.chart("Losses", "loss (% of assets)", "scenarios", draw)


def _fan(basis: Basis, percentiles: pd.DataFrame) -> Markup:
    name = "assets" if percentiles["assets"].equals(percentiles["surplus"]) else "surplus"
    wide = 100 * percentiles.pivot_table(name, "month", "level") / basis.assets
    return charts.chart(
        title(name),
        "month",
        "% of starting assets",
        lambda axes: charts.draw_fan(
            axes, wide.index, {float(level): wide[level] for level in wide.columns}
        ),
    )


def _split(basis: Basis, allocation: pd.DataFrame, by: str, issuers: Mapping[str, str]) -> Markup:
    rows = allocation[allocation["by"] == by].drop(columns="by")
    sums = rows[["market_value", "var", "tvar"]]
    closing = [sums.sum(min_count=1).to_dict() | {"name": "Total"}]
    if len(rows) > _LARGEST + 1:
        rest = f"{len(rows) - _LARGEST:,} others"
        closing.insert(0, sums.iloc[_LARGEST:].sum().to_dict() | {"name": rest})
        rows = rows.head(_LARGEST)
    if by == "risk":
        rows = rows.assign(name=rows["name"].map(title))
    table = pd.concat([rows, pd.DataFrame(closing)], ignore_index=True)
    table["share"] = table["tvar"] / (sums["tvar"].sum() or np.nan)
    table.columns = [_SPLITS[by], "Market value", "VaR", "TVaR", "% of TVaR"]
    if by == "holding":
        table.insert(1, "Issuer", rows["name"].map(issuers).reset_index(drop=True))
    formats = dict.fromkeys(["Market value", "VaR", "TVaR"], basis.money)
    formats["% of TVaR"] = html.percent(1)
    return html.table(table, formats, f"By {by}")


def _returns(statistics: pd.DataFrame) -> Markup:
    table = statistics.rename(index=title, columns=title)
    caption = (
        "Return on starting assets over the horizon, %. Income and capital sum to the total, as "
        "do the five risks; interest rate and spread each include their carry"
    )
    return html.table(table.rename_axis("Part").reset_index(), html.percent(), caption)


def _migrations(migrations: pd.DataFrame) -> Markup:
    shares = ["Simulated, %", "Matrices, %", "Standard error, %"]
    table = migrations.set_axis(["From", "To", *shares, "z"], axis=1)
    formats = dict.fromkeys(shares, html.percent(4)) | {"z": html.fixed(1)}
    return html.table(table, formats, "The share of issuers that make each move in one step")


def _mixes(basis: Basis, frontier: pd.DataFrame, weights: pd.DataFrame, matrix: str) -> Markup:
    points = frontier[frontier["matrix"] == matrix].set_index("point")
    mixes = weights[weights["matrix"] == matrix].pivot_table(
        "weight", "point", "asset_class", sort=False
    )
    table = pd.DataFrame({"Expected return": points["expected_return"], "TVaR": points["tvar"]})
    if matrix == "fixed":
        table["Stochastic TVaR"] = points["stochastic_tvar"]
    table = table.join(
        mixes.rename(columns={name: title(name) for name in _UNRATED_CLASSES})
    ).rename(index=lambda point: str(point or "as held"))
    caption = f"Allocations under the {matrix} matrix, % of assets, with TVaR at {basis.horizon}"
    return html.table(table.rename_axis("Point").reset_index(), html.percent(), caption)
