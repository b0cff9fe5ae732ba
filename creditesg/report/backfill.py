"""The page of a backfill: verdicts and parameters, quarter by quarter."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.common.quarters import Quarter
from creditesg.report import html
from creditesg.report.charts import COLOURS, DASHES, chart
from creditesg.report.names import prose
from creditesg.report.page import page

FIGURE_COLUMNS = ["quarter", "run_id", "status", "fund", "figure", "value", "source"]

# Each figure's title, unit and scale.
_FROM_HISTORY = {
    "spread": ("Spread at quarter-end", "bp", 1e4),
    "fitted_sigma": ("Volatility as fitted", "sigma, monthly", 1),
    "fitted_variance": ("Variance by credibility", "variance of the log spread", 1),
    "fitted_beta": ("Mean reversion as fitted", "beta, monthly", 1),
}
_CALIBRATED = {
    "sigma": ("Volatility", "sigma, monthly", 1),
    "tau": ("Reversion level", "tau, bp", 1e4),
    "target_spread": ("Target spread", "bp", 1e4),
    "max_spread": ("Largest spread allowed", "cap, bp", 1e4),
    "drift": ("Constant cost", "drift, bp a month", 1e4),
}
# Each status's words, marker and colour, from the foot of the chart up.
_STATUSES = {
    "failed": ("stopped", "s", COLOURS[7]),
    "not_assessed": ("not assessed", "d", COLOURS[4]),
    "rejected": ("rejected", "X", COLOURS[1]),
    "accepted": ("accepted", "o", COLOURS[2]),
}
_MOST_TICKS = 6


@dataclass(frozen=True)
class QuarterSummary:
    quarter: Quarter
    run_id: str
    status: str
    error: str
    failures: Sequence[str]
    warnings: Sequence[str]
    scope: str = ""


def backfill_page(
    summaries: Sequence[QuarterSummary],
    figures: pd.DataFrame,
    notices: Sequence[str],
    names: Mapping[str, str],
) -> str:
    """`figures` has `FIGURE_COLUMNS`. The page links to reports in the folders beside its own.

    `names` are the words for the funds and the criteria.
    """
    quarters = [str(summary.quarter) for summary in summaries]
    counts = Counter(summary.status for summary in summaries)
    tally = ", ".join(f"{counts[key]} {_STATUSES[key][0]}" for key in _STATUSES if counts[key])
    sections = html.sections_table(
        html.Section(
            "history",
            "What the history showed",
            10,
            [
                html.paragraph(
                    "Each quarter saw none of your history after its own end. A gap is a quarter "
                    "that stopped. A hollow mark is a published estimate standing in for the "
                    "history: it is from data to 2021, as are the parameters that rest on it."
                ),
                *_charts(_FROM_HISTORY, quarters, figures, _verdict_chart(summaries)),
            ],
        ),
        html.Section("parameters", "Parameters", 20, _charts(_CALIBRATED, quarters, figures)),
        html.Section("verdicts", "Verdicts", 30, [_verdict_table(summaries, names)]),
        html.Section("warnings", "Warnings", 40, _warnings(summaries)),
    )
    title = f"Backfill, {quarters[0]} to {quarters[-1]}: {tally}"
    return page(title, sections, notices=list(map(prose, notices)))


def _verdict_chart(summaries: Sequence[QuarterSummary]) -> Markup:
    def draw(axes: Any) -> None:
        for level, (status, (_, marker, colour)) in enumerate(_STATUSES.items()):
            at = [x for x, summary in enumerate(summaries) if summary.status == status]
            axes.plot(at, [level] * len(at), marker, color=colour)
        axes.set_yticks(range(len(_STATUSES)), [words for words, _, _ in _STATUSES.values()])
        axes.set_ylim(-0.5, len(_STATUSES) - 0.5)
        _label_quarters(axes, [str(summary.quarter) for summary in summaries])

    return chart("Verdict", "quarter", "verdict", draw)


def _charts(
    wanted: dict[str, tuple[str, str, float]],
    quarters: list[str],
    figures: pd.DataFrame,
    *first: Markup,
) -> list[Markup]:
    funds = list(figures["fund"].unique())
    charts, tables = list(first), []
    for name, (title, unit, scale) in wanted.items():
        figure = figures[figures["figure"] == name]
        if figure.empty:
            continue
        values, sources = (
            figure.pivot(index="quarter", columns="fund", values=column).reindex(
                index=quarters, columns=funds
            )
            for column in ("value", "source")
        )
        charts.append(_by_fund(title, unit, values * scale, sources == "published"))
        shown = (values * scale).rename(columns=html.fund_title).reset_index()
        tables.append(html.table(shown, html.fixed(4 if scale == 1 else 1), f"{title} ({unit})"))
    if not charts:
        return [html.paragraph("No quarter got as far as these.")]
    return [html.grid(charts), *([html.details("The figures", *tables)] if tables else [])]


def _by_fund(title: str, unit: str, values: pd.DataFrame, published: pd.DataFrame) -> Markup:
    def draw(axes: Any) -> None:
        x = np.arange(len(values))
        for number, fund in enumerate(values.columns):
            colour, y = COLOURS[number % len(COLOURS)], values[fund].to_numpy(dtype=float)
            style = {"color": colour, "marker": "o", "ms": 3}
            axes.plot(x, y, ls=DASHES[number % len(DASHES)], label=html.fund_title(fund), **style)
            hollow = published[fund].to_numpy(dtype=bool)
            axes.plot(x[hollow], y[hollow], "o", color=colour, mfc="white", ms=5)
        if (values < 0).any(axis=None):
            axes.axhline(0, color="black", lw=0.7)
        _label_quarters(axes, list(values.index))

    return chart(title, "quarter", unit, draw)


def _label_quarters(axes: Any, quarters: list[str]) -> None:
    step = -(-len(quarters) // _MOST_TICKS)
    step = step if step <= 2 else 4 * -(-step // 4)
    axes.set_xticks(range(0, len(quarters), step), quarters[::step])
    axes.set_xlim(-0.5, len(quarters) - 0.5)


def _verdict_table(summaries: Sequence[QuarterSummary], names: Mapping[str, str]) -> Markup:
    rows = []
    for summary in summaries:
        quarter = str(summary.quarter)
        if summary.status != "failed":
            quarter = Markup('<a href="../{}/report.html">{}</a>').format(summary.run_id, quarter)
        failures = [prose(line, names) for line in summary.failures]
        why = prose(summary.error) or html.join(failures)
        if len(summary.failures) > 1:
            why = html.details(f"{len(summary.failures)} criteria fail", html.bullets(failures))
        rows.append((quarter, _STATUSES[summary.status][0], why, summary.scope, summary.run_id))
    return html.table(
        pd.DataFrame(rows, columns=["Quarter", "Verdict", "Why", "Scope", "Run"], dtype=object)
    )


def _messages(texts: Sequence[str]) -> Markup:
    return html.bullets(map(prose, texts))


def _warnings(summaries: Sequence[QuarterSummary]) -> list[Markup]:
    quarters = defaultdict(list)
    for summary in summaries:
        for text in summary.warnings:
            quarters[text].append(summary.quarter)
    finished = {summary.quarter for summary in summaries if summary.status != "failed"}
    common = [text for text, warned in quarters.items() if finished and finished <= set(warned)]
    blocks = [html.paragraph("Of every quarter that finished:"), _messages(common)]
    blocks = blocks if common else []
    for summary in summaries:
        if others := [text for text in summary.warnings if text not in common]:
            blocks.append(html.details(f"{summary.quarter}: {len(others)} more", _messages(others)))
    return blocks or [html.paragraph("There were none.")]
