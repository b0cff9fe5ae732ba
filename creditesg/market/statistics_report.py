"""The report's tables of the statistics of rates and equity that the NAIC looks at."""

import pandas as pd

from creditesg.acceptance.verdict_text import criteria_table
from creditesg.report import html

_EXTREMES = {
    "highest": "Highest 99.5th percentile in any month",
    "lowest": "Lowest in any scenario and month",
    "level": "Median in year 30",
}
_BY_YEAR = {
    "average": ("Geometric average of the 20-year yield (%)", "First {} years", 100),
    "wealth": ("Equity wealth factor", "Year {}", 1),
}


def statistics_section(statistics: pd.DataFrame, verdicts: pd.DataFrame | None) -> html.Section:
    """From the tables `market_statistics` and, with a criteria file, `market_acceptance`."""
    lead, tables = "The set has no monthly yields at 1 or 20 years, and no equity returns.", []
    if len(statistics):
        lead = (
            f"These are over {statistics['scenarios'].iloc[0]:,} scenarios. They have no verdict "
            "unless your criteria file bounds them, by their names in `market_statistics`."
        )
    if len(yields := statistics[statistics["measure"].isin(list(_EXTREMES))]):
        wide = yields.pivot(index="measure", columns="series", values="value")
        wide = wide.loc[yields["measure"].unique()].rename_axis("Statistic")
        wide = wide.rename(index=_EXTREMES, columns=lambda name: f"{name[9:-1]}-year")
        tables.append(html.table(wide.reset_index(), html.percent(), "Treasury yields (%)"))
    for measure, (caption, heading, scale) in _BY_YEAR.items():
        if len(rows := statistics[statistics["measure"] == measure]):
            wide = rows.pivot(index="percentile", columns="year", values="value")
            wide = wide.rename(index="{:g}%".format, columns=heading.format)
            wide = wide.rename_axis("Percentile").reset_index()
            tables.append(html.table(wide, html.fixed(2, scale), caption))
    blocks = [html.paragraph(lead), html.grid(tables)]
    if verdicts is not None and len(verdicts):
        blocks.append(criteria_table(verdicts, "Against your criteria file's bounds"))
    return html.Section(
        "market-statistics", "The NAIC's statistics of rates and equity", 41, blocks
    )
