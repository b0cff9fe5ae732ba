"""The report's account of the fund model's parameters and their fit to history."""

from collections.abc import Callable, Mapping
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
from creditesg.report.names import prose, title, words

_MEANINGS = {name: declared.meaning for name, declared in PARAMETERS.items()} | {
    "target_spread": "The steady-state mean spread, for which tau is solved."
}
_UNITS = {name: declared.unit for name, declared in PARAMETERS.items()} | {
    "target_spread": "bp",
    "excess_share": "percent",
}
_TITLES = {
    "tau": "Reversion level (tau)",
    "beta": "Monthly reversion (beta)",
    "sigma": "Monthly volatility (sigma)",
    "max_spread": "Cap on the spread",
    "maturity_years": "Maturity",
    "drift": "Fixed monthly cost (drift)",
    "kappa": "Spread where the cost steepens (kappa)",
    "m1": "Cost's slope below kappa (m1)",
    "m2": "Cost's slope above kappa (m2)",
    "excess_share": "Share of the spread kept as excess return",
    "variance": "Variance of the log spread",
}
# The derivations of these estimates are named `fitted_`, as calibration goes on to adjust them.
_FITTED = ("tau", "beta", "sigma", "variance", "drift")


def parameters_section(
    parameters: pd.DataFrame, targets: pd.DataFrame, start: pd.DataFrame, academy: pd.DataFrame
) -> html.Section:
    published = academy.set_index(["fund", "parameter"])["value"]

    def beside_published(row: Any) -> Markup:
        unit, theirs = _UNITS[row.parameter], published.get((row.fund, row.parameter))
        ours = html.traced(f"{row.fund}.{row.parameter}", html.in_unit(row.value, unit))
        return html.noted(ours, "" if theirs is None else f"published {html.in_unit(theirs, unit)}")

    meanings = [(_title(name), _meaning(name)) for name in parameters["parameter"].unique()]
    blocks = [
        _targets_table(targets, start),
        _by_fund(parameters, beside_published, "Parameters, for monthly steps"),
        html.aside(f"Published values are those of the {ACADEMY}."),
        html.details(
            "What each means", html.table(pd.DataFrame(meanings, columns=["Parameter", "Meaning"]))
        ),
    ]
    return html.Section("parameters", "Targets and parameters", 20, blocks)


def _targets_table(targets: pd.DataFrame, start: pd.DataFrame) -> Markup:
    def traced(row: Any, name: str, value: float) -> Markup:
        return html.traced(f"{row.fund}.{name}", html.in_unit(value, "bp"))

    joined = targets.merge(start[start["month"] == 0], on="fund", suffixes=("", "_start"))
    lines = [
        {
            "Fund": html.fund_title(row.fund),
            "Target spread": traced(row, "target_spread", row.spread),
            "Target excess return, a year": traced(row, "target_excess_return", row.excess_return),
            "Start spread": traced(row, "start_spread", row.spread_start),
            "Start taken from": prose(row.source),
        }
        for row in rows(joined)
    ]
    caption = "Targets, from the VM-20 long-term spreads"
    return html.table(pd.DataFrame(lines, dtype=object), caption=caption)


def _by_fund(
    values: pd.DataFrame, cell: Callable[[Any], Markup], caption: str, *more: dict[str, str]
) -> Markup:
    lines = [
        {"Parameter": _title(name)} | {html.fund_title(row.fund): cell(row) for row in rows(part)}
        for name, part in groups(values, "parameter")
    ]
    return html.table(pd.DataFrame([*lines, *more], dtype=object), caption=caption)


def _title(name: str) -> str:
    return _TITLES.get(name) or title(name)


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
    def with_error(row: Any) -> Markup:
        unit = _UNITS.get(row.parameter, "")
        name = f"fitted_{row.parameter}" if row.parameter in _FITTED else row.parameter
        value = html.traced(f"{row.fund}.{name}", html.in_unit(row.value, unit))
        known = pd.notna(row.standard_error)
        return html.noted(
            value, f"\u00b1 {html.in_unit(row.standard_error, unit)}" if known else ""
        )

    sources = {
        html.fund_title(fund): words(part["source"].iloc[0])
        for fund, part in groups(estimates, "fund")
    }
    return _by_fund(estimates, with_error, caption, {"Parameter": "Taken from", **sources})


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
                "Excess returns were": prose(compared.route, {}),
            }
        )
        name = f"{html.fund_title(fund)}: cumulative frictional cost"
        charts.append(chart(name, "date", "cost (%)", partial(_draw_cost, compared.cumulative)))
    caption = "What the return history implies (bp a year)"
    rates = ("Mean OAS", "Spread return", "Excess return", "Implied cost")
    formats = dict.fromkeys(rates, html.basis_points()) | {"Excess returns were": Markup}
    return [html.table(pd.DataFrame(lines), formats, caption), html.grid(charts)]


def _draw_cost(cumulative: pd.DataFrame, axes: Any) -> None:
    axes.plot(cumulative["date"], 100 * cumulative["implied"], label="implied")
    axes.plot(cumulative["date"], 100 * cumulative["model"], "--", label="model")
