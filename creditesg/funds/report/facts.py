"""The report's stylized facts, and its two scenarios traced in full."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import groups, rows
from creditesg.common.scenarios import SAMPLE
from creditesg.funds.stylized_facts import EQUITY, FACTS
from creditesg.market.report import SOURCES
from creditesg.report import html
from creditesg.report.charts import line_chart

_CLAIM = "What is said of credit, and its measure"


def facts_section(facts: pd.DataFrame) -> html.Section:
    funds = sorted(facts["fund"].unique(), key=lambda fund: fund == EQUITY)
    titles = {fund: "Equity" if fund == EQUITY else html.fund_title(fund) for fund in funds}
    lines = []
    for name, fact in FACTS.items():
        show = html.basis_points() if fact.is_rate else html.fixed(2)
        words = {_CLAIM: html.noted(fact.claim, fact.statistic + " (bp)" * fact.is_rate)}
        for source, part in groups(facts[facts["fact"] == name], "source"):
            values = {titles[row.fund]: show(row.value) for row in rows(part)}
            lines.append(words | {"In": SOURCES[source]} | values)
            words = {}
    lead = f"Measured without a verdict, on the first {SAMPLE} scenarios at most. "
    lead += "Cost is the spread's return less the excess return. "
    if "history" not in set(facts["source"]):
        lead += "With spread history in `inputs.oas`, the same statistics of it are shown here."
    table = pd.DataFrame(lines, columns=[_CLAIM, "In", *titles.values()], dtype=object)
    return html.Section("facts", "Stylized facts", 44, [html.paragraph(lead), html.table(table)])


def traces_section(traced: pd.DataFrame) -> html.Section:
    title = "A median and a tail scenario"
    if traced.empty:
        return html.Section("traces", title, 46, [html.paragraph("The set has no fund to trace.")])
    scenarios = {
        f"{role} scenario ({part['scenario'].iloc[0]})": part
        for role, part in traced.groupby("role")
    }
    years = np.sort(traced["month"].unique()) / 12
    charts = [
        line_chart(f"Spreads in the {name}", "year", "spread (bp)", years, spreads)
        for name, part in scenarios.items()
        if (spreads := {title: 1e4 * path for title, path in _by_fund(part, "spread").items()})
    ]
    markets = {name: part.drop_duplicates("month") for name, part in scenarios.items()}
    if traced["treasury_20y"].notna().any():
        yields = {name: 100 * part["treasury_20y"] for name, part in markets.items()}
        charts.append(line_chart("20-year Treasury yield", "year", "yield (%)", years, yields))
    if traced["equity_log_return"].notna().any():
        logs = {name: part["equity_log_return"].cumsum() for name, part in markets.items()}
        charts.append(line_chart("Equity", "year", "log of the wealth factor", years, logs))
    lead = html.paragraph(
        f"Of the first {SAMPLE} scenarios at most, ranked by the funds' summed excess returns "
        "(by spreads if there are no returns): the middle one, and the one at the worst 1%. "
        "Their numbers are in brackets. `creditesg show traced_scenarios` gives every month."
    )
    tables = (
        html.details(f"The {name}, by year", _by_year(part)) for name, part in scenarios.items()
    )
    return html.Section("traces", title, 46, [lead, html.grid(charts), *tables])


def _by_fund(traced: pd.DataFrame, column: str) -> dict[str, pd.Series]:
    paths = traced.set_index("month").groupby("fund", sort=False)[column]
    return {html.fund_title(str(fund)): path for fund, path in paths if path.notna().any()}


def _by_year(traced: pd.DataFrame) -> Markup:
    market = traced.drop_duplicates("month").set_index("month")
    columns = {
        "20y yield (%)": 100 * market["treasury_20y"],
        "Equity wealth": np.exp(market["equity_log_return"].cumsum()),
        "Equity volatility (%)": 100 * market["equity_variance"] ** 0.5,
    }
    spreads = {f"{fund} spread (bp)": 1e4 * s for fund, s in _by_fund(traced, "spread").items()}
    columns |= spreads
    for fund, returns in _by_fund(traced, "excess_return").items():
        columns[f"{fund} excess wealth"] = np.exp(returns.cumsum())
    for fund, returns in _by_fund(traced, "total_return").items():
        columns[f"{fund} total wealth"] = (1 + returns).cumprod()
    table = pd.DataFrame(columns).dropna(axis=1, how="all").iloc[::12]
    formats = {name: html.fixed(0 if name in spreads else 2) for name in table.columns}
    return html.table(table.set_index(table.index // 12).rename_axis("Year").reset_index(), formats)
