"""The report's comparison of the scenarios with what VM-20 prescribes."""

from functools import partial
from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import groups
from creditesg.report import html
from creditesg.report.charts import chart


def vm20_section(
    grading: pd.DataFrame | None, mean_paths: pd.DataFrame, costs: pd.DataFrame | None
) -> html.Section:
    blocks = [
        html.paragraph(
            "VM-20's figures are averaged over each fund's ratings and lives. "
            "They are shown for comparison, and decide no verdict."
        )
    ]
    if grading is not None:
        blocks += _grading_blocks(grading, mean_paths)
    if costs is not None:
        blocks += _cost_blocks(costs)
    return html.Section("vm20", "Beside VM-20", 32, blocks)


def _grading_blocks(grading: pd.DataFrame, mean_paths: pd.DataFrame) -> list[Markup]:
    charts, lines = [], []
    for fund, part in groups(grading, "fund"):
        title = html.fund_title(fund)
        path = mean_paths[(mean_paths["fund"] == fund) & (mean_paths["month"] <= 12 * len(part))]
        draw = partial(_draw_grading, part, path)
        charts.append(chart(f"{title}: mean spread", "years from the start", "spread (bp)", draw))
        for column, source in (("prescribed", "VM-20"), ("simulated", "simulated")):
            by_year = {
                f"Year {year}": s for year, s in zip(part["year"], part[column], strict=True)
            }
            lines.append({"Fund": title, "Spread": source, **by_year})
    return [
        html.heading("Grading from current to long-term spreads"),
        html.paragraph(
            "VM-20 takes the current spreads (Tables F and G) in year 1 and the long-term ones "
            "(H and I) from year 4, with equal yearly steps between."
        ),
        html.grid(charts),
        html.table(
            pd.DataFrame(lines), html.basis_points(1), "Mean spread by projection year (bp)"
        ),
    ]


def _draw_grading(grading: pd.DataFrame, path: pd.DataFrame, axes: Any) -> None:
    axes.plot(path["month"] / 12, 1e4 * path["spread"], label="simulated mean")
    years = [0, *grading["year"]]
    steps = 1e4 * grading["prescribed"].iloc[[0, *range(len(grading))]]
    axes.step(years, steps, "--", where="pre", label="VM-20 grading")
    axes.margins(x=0)


def _cost_blocks(costs: pd.DataFrame) -> list[Markup]:
    table = pd.DataFrame(
        {
            "Fund": costs["fund"].map(html.fund_title),
            "Frictional cost, steady-state mean": costs["frictional_cost"],
            "Table A default cost": costs["default_cost"],
            "Difference": costs["frictional_cost"] - costs["default_cost"],
        }
    )
    return [
        html.heading("Frictional costs and default costs"),
        html.paragraph(
            "A fund also loses when it sells a downgraded bond, so its frictional cost covers more "
            "than defaults. Table A's longest life stands for any longer one."
        ),
        html.table(table, html.basis_points(1), "Costs (bp a year)"),
    ]
