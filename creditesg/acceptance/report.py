"""The report's residual tests, Q-Q plots and backtests, alike for every model."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.backtest import FAN_PERCENTILES
from creditesg.acceptance.diagnosis import BACKTEST_SCENARIOS, BANDS
from creditesg.acceptance.residuals import FEWEST_RESIDUALS, LAGS
from creditesg.common.arrays import Floats
from creditesg.common.frames import groups
from creditesg.report import html
from creditesg.report.charts import COLOURS, DASHES, MARKERS, chart, draw_fan
from creditesg.report.names import prose

TEST_TITLES = {
    "zero_mean": "Mean is 0 (t)",
    "unit_variance": "Variance is 1",
    "chi_squared": "Normal (chi-squared)",
    "jarque_bera": "Normal (Jarque-Bera)",
    "ljung_box": f"Uncorrelated (Ljung-Box, {LAGS} lags)",
    "ljung_box_squares": "Squares uncorrelated (Ljung-Box)",
    "kl_score": "Kullback-Leibler score (normal 100%, uniform 0%)",
}
_RESIDUAL = "standard deviations"
_PARAMETERS = {"today": "today's", "earlier": "the start date's"}

_Points = Mapping[str, tuple[Floats, Floats]]


class _Wording(NamedTuple):
    name: str
    order: int
    residuals: str
    earlier: str


_MODELS = {
    "fund": _Wording(
        "the fund model",
        27,
        "A residual is the shock that takes one month-end spread to the next, under the "
        "parameters that the scenarios use. Those keep the history's long-run variance at a set "
        "speed of reversion, so a variance over 1 means that the scenarios move less from month "
        "to month than the history did.",
        "The dashed lines come from calibrating again on the history up to the start, though "
        "still to today's VM-20 targets.",
    ),
    "modulated": _Wording(
        "the modulated model",
        56,
        "A residual is a month's surprise in the level that history implies, in standard "
        "deviations. The level is skewed, so the model does not expect them to be normal.",
        "The dashed lines come from calibrating again on the history up to the start, though "
        "still with today's transition matrix and curves.",
    ),
    "eigenvalue": _Wording(
        "the eigenvalue model",
        59,
        "A residual is a month's surprise in a factor, in standard deviations. Factors are "
        "centred on the same history, so the test of the mean says little.",
        "The dashed lines come from calibrating again on the history up to the start, though "
        "still with today's transition matrix.",
    ),
}
_MODELS["jlt_cir"] = _MODELS["modulated"]._replace(name="Jarrow-Lando-Turnbull with CIR", order=57)


def diagnostics_section(
    model: str,
    residuals: pd.DataFrame,
    tests: pd.DataFrame,
    fans: pd.DataFrame,
    coverage: pd.DataFrame,
    qq: _Points,
) -> html.Section:
    wording = _MODELS[model]
    blocks = [
        *_residual_blocks(residuals, tests, qq, wording.residuals),
        *_backtest_blocks(fans, coverage, wording.earlier),
    ]
    title = f"Diagnostics of {wording.name}"
    return html.Section(f"{model}-diagnostics", title, wording.order, blocks)


def _residual_blocks(
    residuals: pd.DataFrame, tests: pd.DataFrame, qq: _Points, what: str
) -> list[Markup]:
    if tests.empty:
        return [html.paragraph(f"No series has the {FEWEST_RESIDUALS} residuals that tests need.")]
    shown = pd.DataFrame({"Hypothesis": ["Months", *TEST_TITLES.values()]})
    for series, part in groups(tests, "series"):
        results = part.set_index("test").loc[list(TEST_TITLES)]
        shown[_title(series)] = [str(part["months"].iloc[0]), *map(_result, results.itertuples())]
    charts = [
        chart("Q-Q plot of residuals", "normal quantile", _RESIDUAL, partial(_draw_qq, qq)),
        chart("Residuals by month", "date", _RESIDUAL, partial(_draw_residuals, residuals)),
    ]
    return [
        html.heading("Residuals"),
        html.paragraph(
            f"{what} A star marks a hypothesis rejected at 5%. These tests inform the reader "
            "and have no part in the verdict."
        ),
        html.table(shown, caption="Statistic (p-value)"),
        html.grid(charts),
    ]


def _backtest_blocks(fans: pd.DataFrame, coverage: pd.DataFrame, earlier: str) -> list[Markup]:
    shown = pd.DataFrame(
        {
            "Series": coverage["series"].map(_title),
            "Parameters": coverage["parameters"].map(_PARAMETERS),
            "Start": coverage["start"],
            "Months": coverage["months"],
            **{f"{band}% band": coverage[f"inside_{band}"] for band in BANDS},
        }
    )
    charts = [
        chart(f"{_title(series)}: backtest", "date", "spread (bp)", partial(_draw_backtest, part))
        for series, part in groups(fans, "series")
    ] + [
        chart(
            f"History in the fan of {_PARAMETERS[parameters]} parameters",
            "date",
            "percentile",
            partial(_draw_ranks, part),
        )
        for parameters, part in groups(fans, "parameters")
    ]
    missing = [
        prose(
            f"{', '.join(part['series'].map(_title))}, "
            f"with {_PARAMETERS[str(parameters)]} parameters: {why}"
        )
        for (parameters, why), part in coverage.groupby(["parameters", "reason"], sort=False)
        if why
    ]
    dashed = f" {earlier}" if (fans["parameters"] == "earlier").any() else ""
    return [
        html.heading("Backtests"),
        html.paragraph(
            f"The model is restarted from an earlier date with {BACKTEST_SCENARIOS:,} simulated "
            "scenarios. The shaded fan has today's parameters, which may have seen the path that "
            f"they are tested on.{dashed} The months of one path are far from independent, so "
            "coverage can stray widely from its band even if the model is right."
        ),
        html.table(
            shown[coverage["months"] > 0],
            html.percent(0),
            "Coverage: months inside each central band (%)",
        ),
        *([html.paragraph("Not backtested:"), html.bullets(missing)] if missing else []),
        html.grid(charts),
    ]


def _title(series: str) -> str:
    return series.replace("_", " ") if series.startswith("factor_") else html.fund_title(series)


def _result(row: Any) -> str:
    if row.Index == "kl_score":
        return f"{row.statistic:z.0%}"
    statistic = f"{row.statistic:z,.{2 if abs(row.statistic) < 10 else 0}f}"
    if pd.isna(row.p_value):
        return ""
    chance = "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}"
    return f"{statistic} ({chance}){' *' if row.p_value < 0.05 else ''}"


def _draw_qq(qq: _Points, axes: Any) -> None:
    axes.axline((0, 0), slope=1, color="#777777", lw=0.8)
    for number, (series, points) in enumerate(qq.items()):
        axes.plot(*points, MARKERS[number % len(MARKERS)], ms=2.2, label=_title(series))


def _draw_residuals(residuals: pd.DataFrame, axes: Any) -> None:
    for number, (series, part) in enumerate(groups(residuals, "series")):
        monthly = part.set_index("date")["residual"].asfreq("ME")
        axes.plot(
            monthly.index, monthly, DASHES[number % len(DASHES)], lw=0.6, label=_title(series)
        )


def _draw_backtest(part: pd.DataFrame, axes: Any) -> None:
    today, earlier = (part[part["parameters"] == which] for which in _PARAMETERS)
    draw_fan(axes, today["date"], {p / 100: 1e4 * today[f"p{p}"] for p in FAN_PERCENTILES})
    if len(earlier):
        for column, label in (("p5", "5-95%, start date's"), ("p95", None)):
            axes.plot(earlier["date"], 1e4 * earlier[column], "--", color=COLOURS[1], label=label)
    axes.plot(today["date"], 1e4 * today["realised"], color="black", label="history")


def _draw_ranks(fans: pd.DataFrame, axes: Any) -> None:
    for number, (series, part) in enumerate(groups(fans, "series")):
        style = DASHES[number % len(DASHES)]
        axes.plot(part["date"], 100 * part["rank"], style, lw=1, label=_title(series))
    axes.set_ylim(0, 100)
