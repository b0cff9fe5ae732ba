"""The report's account of a scenario set: fans of spreads, and wealth percentiles."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import groups
from creditesg.report import html
from creditesg.report.charts import FAN_LEVELS, chart, draw_fan

_MODELS = {"academy": "Academy", "gems": "GEMS"}

# By fund, and then by published model.
_Distances = Mapping[str, Mapping[str, float]]


def spread_section(
    percentiles: pd.DataFrame, mean_paths: pd.DataFrame, targets: pd.DataFrame
) -> html.Section:
    target_spreads = targets.set_index("fund")["spread"]
    charts = [
        chart(
            f"{html.fund_title(fund)}: simulated spread",
            "year",
            "spread (bp)",
            partial(
                _draw_spreads,
                part,
                mean_paths[mean_paths["fund"] == fund],
                target_spreads.get(fund),
            ),
        )
        for fund, part in groups(percentiles, "fund")
    ]
    block = html.grid(charts) if charts else html.paragraph("The set has no spreads.")
    return html.Section("spreads", "Spread fans", 30, [block])


def wealth_section(
    percentiles: pd.DataFrame,
    published: pd.DataFrame,
    annualised: pd.DataFrame,
    distances: _Distances,
) -> html.Section:
    if percentiles.empty:
        note = html.paragraph("The set has no year of excess returns.")
        return html.Section("wealth", "Wealth percentiles", 35, [note])
    exponential = percentiles[percentiles["convention"] == "exponential"]
    published = published[published["year"].isin(percentiles["year"])]
    blocks = [
        html.paragraph(
            "A wealth factor is what 1 grows to on excess returns alone. As in the Academy's "
            "tables it is exp(sum of monthly returns), except where a table says compound: the "
            "product of (1 + return). The published figures are the Academy's, for its own model "
            "and for GEMS. They start from spreads of about 48, 84, 138 and 358 bp (inferred by "
            "fitting: the source does not say), so a set with another start will differ."
        ),
        html.grid(
            chart(
                f"{html.fund_title(fund)}: simulated wealth factor",
                "year",
                "exp(sum of excess returns)",
                partial(_draw_wealth, part, published[published["fund"] == fund]),
            )
            for fund, part in groups(exponential, "fund")
        ),
        _distances(distances),
    ]
    for fund, part in groups(percentiles, "fund"):
        # In each caption, as a page may break between a fund's tables.
        title = html.fund_title(fund)
        tables = [
            _by_year(part, f"{title}: this set, {convention}")
            for convention, part in groups(part, "convention")
        ]
        tables += [
            _by_year(part, f"{title}: {_MODELS[str(model)]}, as published")
            for model, part in published[published["fund"] == fund].groupby("model")
        ]
        blocks.append(html.details(f"{title}: all percentiles", html.grid(tables)))
    if len(final := exponential[exponential["year"] == 30]):
        blocks.append(_annualised(final, annualised))
    return html.Section("wealth", "Wealth percentiles", 35, blocks)


def _level_title(level: float) -> str:
    return "min" if level == 0 else "max" if level == 1 else f"{100 * level:g}%"


def _draw_spreads(part: pd.DataFrame, means: pd.DataFrame, target: float | None, axes: Any) -> None:
    fan = 1e4 * part.pivot(index="month", columns="level", values="spread")
    draw_fan(axes, fan.index / 12, {level: fan[level] for level in FAN_LEVELS})
    axes.plot(means["month"] / 12, 1e4 * means["spread"], "-.", color="#d55e00", label="mean")
    if target is not None:
        axes.axhline(1e4 * target, color="black", linestyle=":", linewidth=1, label="target")


def _draw_wealth(part: pd.DataFrame, published: pd.DataFrame, axes: Any) -> None:
    fan = part.pivot(index="year", columns="level", values="wealth")
    fan = fan.reindex([0, *fan.index], fill_value=1.0)
    draw_fan(axes, fan.index, {level: fan[level] for level in FAN_LEVELS})
    shown = published[published["level"].isin([0.01, 0.5, 0.99])]
    for model, marker, colour in (("academy", "o", "black"), ("gems", "x", "#d55e00")):
        if len(points := shown[shown["model"] == model]):
            label = f"{_MODELS[model]} 1, 50, 99%"
            style = {"color": colour, "markersize": 4, "fillstyle": "none", "clip_on": False}
            axes.plot(points["year"], points["wealth"], marker, label=label, **style)


def _distances(distances: _Distances) -> Markup:
    lines = [
        {"Fund": html.fund_title(fund)}
        | {f"From {_MODELS[model]}": distance for model, distance in by_model.items()}
        for fund, by_model in distances.items()
    ]
    caption = "Root mean square distance from the published 1% to 99% wealth factors"
    return html.table(pd.DataFrame(lines), html.fixed(3), caption)


def _by_year(percentiles: pd.DataFrame, caption: str) -> Markup:
    wide = percentiles.pivot(index="level", columns="year", values="wealth")
    wide = wide.rename(index=_level_title, columns="{}y".format)
    return html.table(wide.rename_axis("Percentile").reset_index(), html.fixed(2), caption)


def _annualised(final: pd.DataFrame, published: pd.DataFrame) -> Markup:
    table = pd.DataFrame(index=pd.Index(sorted(published["level"].unique()), name="Percentile"))
    for fund, part in groups(final, "fund"):
        table[html.fund_title(fund)] = np.log(part.set_index("level")["wealth"]) / 30
        if len(figures := published[published["fund"] == fund]):
            table[f"{html.fund_title(fund)}, Academy"] = figures.set_index("level")["excess_return"]
    caption = "Excess return over 30 years, ln(wealth) / 30 (% a year)"
    return html.table(table.rename(index=_level_title).reset_index(), html.percent(), caption)
