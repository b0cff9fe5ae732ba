"""The report's account of the fund model's parameters and their fit to history."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import groups, rows
from creditesg.funds.bond_fund import PARAMETERS
from creditesg.funds.costs import CostComparison
from creditesg.funds.published import ACADEMY
from creditesg.report import html
from creditesg.report.charts import chart

_MEANINGS = {name: declared.meaning for name, declared in PARAMETERS.items()} | {
    "target_spread": "The steady-state mean spread, for which tau is solved."
}


def parameters_section(
    parameters: pd.DataFrame, targets: pd.DataFrame, start: pd.DataFrame, academy: pd.DataFrame
) -> html.Section:
    published = academy.set_index(["fund", "parameter"])["value"]
    names = list(parameters["parameter"].unique())
    beside = pd.DataFrame(index=pd.Index(names, name="Parameter"))
    for fund, part in groups(parameters, "fund"):
        beside[html.fund_title(fund)] = part.set_index("parameter")["value"]
        if fund in published.index:
            beside[f"{html.fund_title(fund)}, published"] = published[fund]
    shown = targets.merge(start[start["month"] == 0], on="fund", suffixes=("", "_start"))
    shown = pd.DataFrame(
        {
            "Fund": shown["fund"].map(html.fund_title),
            "Target spread (bp)": shown["spread"],
            "Target excess return (bp a year)": shown["excess_return"],
            "Start spread (bp)": shown["spread_start"],
            "Start taken from": shown["source"],
        }
    )
    blocks = [
        html.table(shown, html.basis_points(2), "Targets, from the VM-20 long-term spreads"),
        html.table(beside.reset_index(), html.fixed(5), "Parameters: decimals, for monthly steps"),
        html.details(
            "What each means",
            html.table(pd.DataFrame({"Parameter": names, "Meaning": list(map(_meaning, names))})),
        ),
        html.paragraph(
            f"Published values are those of the {ACADEMY}. "
            "To trace a value to its input rows, run `creditesg explain hy.sigma`."
        ),
    ]
    return html.Section("parameters", "Parameters", 20, blocks)


def _meaning(name: str) -> str:
    """The declared sentence as a phrase that follows the name, and so does not repeat it."""
    sentence = _MEANINGS[name].removeprefix(f"The {name.partition('_')[0]} ").removesuffix(".")
    return sentence[0].lower() + sentence[1:]


def history_section(
    history: pd.DataFrame,
    estimates: pd.DataFrame,
    cost_fit: pd.DataFrame,
    targets: pd.DataFrame,
    bands: Mapping[str, tuple[float, float]],
    costs: Mapping[str, CostComparison],
) -> html.Section:
    """`bands` are the fitted 5% and 95% spreads of the funds that have them."""
    blocks = [_estimates_table(estimates, "Spread process as estimated, with any standard errors")]
    if history.empty:
        blocks.insert(
            0, html.paragraph("No history was given, so the published estimates stand in.")
        )
    target_spreads = targets.set_index("fund")["spread"]
    charts = [
        chart(
            f"{html.fund_title(fund)}: month-end spread",
            "date",
            "spread (bp)",
            partial(_draw_history, part, target_spreads[fund], bands.get(fund)),
        )
        for fund in target_spreads.index
        if len(part := history[history["fund"] == fund].sort_values("date"))
    ]
    blocks += [
        html.grid(charts),
        _estimates_table(cost_fit, "Frictional cost, before the drift is tuned"),
    ]
    if costs:
        blocks += _cost_blocks(costs)
    return html.Section("history", "Fit to history", 25, blocks)


def _estimates_table(estimates: pd.DataFrame, caption: str) -> Markup:
    lines = []
    for fund, part in groups(estimates, "fund"):
        row = {"Fund": html.fund_title(fund), "Source": part["source"].iloc[0]}
        for item in rows(part):
            error = "" if pd.isna(item.standard_error) else f" ({item.standard_error:.5f})"
            row[item.parameter] = f"{item.value:z.5f}{error}"
        lines.append(row)
    return html.table(pd.DataFrame(lines), caption=caption)


def _draw_history(
    part: pd.DataFrame, target: float, band: tuple[float, float] | None, axes: Any
) -> None:
    # On the whole calendar, so that a gap shows as one.
    spread = 1e4 * part.set_index("date")["spread"].resample("ME").last()
    axes.plot(spread.index, spread, label="history")
    axes.axhline(1e4 * target, color="black", linestyle="--", linewidth=1, label="target")
    if band:
        axes.axhspan(1e4 * band[0], 1e4 * band[1], color="#dbeaf4", zorder=0, label="fitted 5-95%")
    axes.set_ylim(0, 1.1 * max(spread.max(), 1e4 * target))


def _cost_blocks(costs: Mapping[str, CostComparison]) -> list[Markup]:
    lines, charts = [], []
    for fund, compared in costs.items():
        lines.append(
            {
                "Fund": html.fund_title(fund),
                "Months": compared.months,
                "Mean OAS": compared.mean_spread,
                "Spread return": compared.spread_return,
                "Excess return": compared.excess_return,
                "Implied cost": compared.cost,
                "Excess returns were": compared.route,
            }
        )
        title = f"{html.fund_title(fund)}: cumulative frictional cost"
        charts.append(chart(title, "date", "cost (%)", partial(_draw_cost, compared.cumulative)))
    caption = "What the return history implies (bp a year)"
    return [html.table(pd.DataFrame(lines), html.basis_points(), caption), html.grid(charts)]


def _draw_cost(cumulative: pd.DataFrame, axes: Any) -> None:
    axes.plot(cumulative["date"], 100 * cumulative["implied"], label="implied")
    axes.plot(cumulative["date"], 100 * cumulative["model"], "--", label="model")
