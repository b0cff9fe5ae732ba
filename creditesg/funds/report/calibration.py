"""The report's account of the fund model's parameters and their fit to history."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.funds.costs import FrictionalCost
from creditesg.funds.published import ACADEMY
from creditesg.report import html
from creditesg.report.charts import chart

_MEANINGS = {
    "tau": "the spread to whose logarithm the log spread reverts",
    "beta": "the share of the way there that it goes in a month",
    "sigma": "the monthly volatility of the log spread",
    "maturity_years": "of the par bond that gives the fund its duration",
    "max_spread": "the cap on the spread",
    "target_spread": "the steady-state mean spread, for which tau is solved",
    "drift": "the fixed part of a month's cost, solved for the target excess return",
    "kappa": "the spread at which the cost steepens",
    "m1": "the monthly cost of each unit of the last three months' mean spread, up to kappa",
    "m2": "the same above kappa",
}


def parameters_section(
    parameters: pd.DataFrame, targets: pd.DataFrame, start: pd.DataFrame, academy: pd.DataFrame
) -> html.Section:
    published = academy.set_index(["fund", "parameter"])["value"]
    beside = pd.DataFrame(index=pd.Index(parameters["parameter"].unique(), name="Parameter"))
    for fund, own in parameters.groupby("fund", sort=False):
        beside[html.fund_title(fund)] = own.set_index("parameter")["value"]
        if fund in published.index:
            beside[f"{html.fund_title(fund)}, published"] = published[fund]
    aims = targets.merge(start[start["month"] == 0], on="fund", suffixes=("", "_start"))
    aims = pd.DataFrame(
        {
            "Fund": aims["fund"].map(html.fund_title),
            "Target spread (bp)": aims["spread"],
            "Target excess return (bp a year)": aims["excess_return"],
            "Start spread (bp)": aims["spread_start"],
            "Start taken from": aims["source"],
        }
    )
    blocks = [
        html.table(aims, html.basis_points(2), "Targets, from the VM-20 long-term spreads"),
        html.table(beside.reset_index(), html.fixed(5), "Parameters: decimals, for monthly steps"),
        html.details(
            "What each means",
            html.table(pd.DataFrame(_MEANINGS.items(), columns=["Parameter", "Meaning"])),
        ),
        html.paragraph(
            f"Published values are those of the {ACADEMY}. "
            "To trace a value to its input rows, run `creditesg explain hy.sigma`."
        ),
    ]
    return html.Section("parameters", "Parameters", 20, blocks)


def history_section(
    history: pd.DataFrame,
    estimates: pd.DataFrame,
    cost_fit: pd.DataFrame,
    implied: pd.DataFrame,
    targets: pd.DataFrame,
) -> html.Section:
    blocks = [_estimates_table(estimates, "Spread process as estimated, with any standard errors")]
    if history.empty:
        blocks.insert(
            0, html.paragraph("No history was given, so the published estimates stand in.")
        )
    aims = targets.set_index("fund")["spread"]
    fitted = estimates[estimates["source"] == "history"].set_index(["fund", "parameter"])["value"]
    charts = [
        chart(
            f"{html.fund_title(fund)}: month-end spread",
            "date",
            "spread (bp)",
            partial(
                _draw_history,
                own,
                aims[fund],
                {key: fitted.get((fund, key)) for key in ("tau", "beta", "sigma")},
            ),
        )
        for fund in aims.index
        if len(own := history[history["fund"] == fund].sort_values("date"))
    ]
    blocks += [
        html.grid(charts),
        _estimates_table(cost_fit, "Frictional cost, before the drift is tuned"),
    ]
    if len(implied):
        blocks += _cost_blocks(implied, cost_fit)
    return html.Section("history", "Fit to history", 25, blocks)


def _estimates_table(estimates: pd.DataFrame, caption: str) -> Markup:
    rows = []
    for fund, own in estimates.groupby("fund", sort=False):
        row = {"Fund": html.fund_title(fund), "Source": own["source"].iloc[0]}
        for item in own.itertuples():
            error = "" if pd.isna(item.standard_error) else f" ({item.standard_error:.5f})"
            row[item.parameter] = f"{item.value:z.5f}{error}"
        rows.append(row)
    return html.table(pd.DataFrame(rows), caption=caption)


def _draw_history(own: pd.DataFrame, target: float, fit: dict[str, Any], axes: Any) -> None:
    # On the whole calendar, so that a gap shows as one.
    spread = 1e4 * own.set_index("date")["spread"].resample("ME").last()
    axes.plot(spread.index, spread, label="history")
    axes.axhline(1e4 * target, color="black", linestyle="--", linewidth=1, label="target")
    if None not in fit.values() and fit["beta"] < 2:
        width = np.exp(1.645 * fit["sigma"] / np.sqrt(2 * fit["beta"] - fit["beta"] ** 2))
        low, high = 1e4 * fit["tau"] / width, 1e4 * fit["tau"] * width
        axes.axhspan(low, high, color="#dbeaf4", zorder=0, label="fitted 5-95%")
    axes.set_ylim(0, 1.1 * max(spread.max(), 1e4 * target))


def _cost_blocks(implied: pd.DataFrame, cost_fit: pd.DataFrame) -> list[Markup]:
    values = cost_fit.set_index(["fund", "parameter"])["value"]
    rows, charts = [], []
    for fund, own in implied.groupby("fund", sort=False):
        rows.append(
            {
                "Fund": html.fund_title(fund),
                "Months": len(own),
                "Mean OAS": own["spread"].mean(),
                "Spread return": 12 * own["spread_return"].mean(),
                "Excess return": 12 * own["excess_return"].mean(),
                "Implied cost": 12 * own["cost"].mean(),
                "Excess returns were": own["route"].iloc[0],
            }
        )
        cost = FrictionalCost(*(values[fund, key] for key in ("drift", "kappa", "m1", "m2")))
        known = own.dropna(subset=["trailing_spread", "trailing_cost"])
        title = f"{html.fund_title(fund)}: cumulative frictional cost"
        charts.append(chart(title, "date", "cost (%)", partial(_draw_cost, known, cost)))
    caption = "What the return history implies (bp a year)"
    return [html.table(pd.DataFrame(rows), html.basis_points(), caption), html.grid(charts)]


def _draw_cost(known: pd.DataFrame, cost: FrictionalCost, axes: Any) -> None:
    axes.plot(known["date"], 100 * known["cost"].cumsum(), label="implied")
    axes.plot(
        known["date"], 100 * cost(known["trailing_spread"].to_numpy()).cumsum(), "--", label="model"
    )
