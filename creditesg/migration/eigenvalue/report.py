"""The report's section on the eigenvalue model's fit and its long run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.report import html
from creditesg.report.charts import chart, heat_map, line_chart

_SOURCE = "Stephan's thesis on credit risk under Solvency II"


@dataclass(frozen=True, kw_only=True)
class CalibrationTables:
    """The stored tables whose names are these after `eigenvalue_`."""

    fit: pd.DataFrame
    factor_history: pd.DataFrame
    components: pd.DataFrame
    long_run: pd.DataFrame
    year_20: pd.DataFrame
    tails: pd.DataFrame


def calibration_section(
    model: EigenvalueModel,
    tables: CalibrationTables,
    implied_errors: Sequence[float],
    fitted_errors: Sequence[float],
) -> html.Section:
    """The errors are root mean squares by series, with free eigenvalues and with the factors."""
    blocks = [
        *_fit(model, tables.fit, tables.long_run, implied_errors, fitted_errors),
        *_factors(model, tables.factor_history, tables.components),
        *_defaults(tables.year_20, tables.tails),
    ]
    return html.Section("eigenvalue-calibration", "Calibration of the eigenvalue model", 58, blocks)


def _fit(
    model: EigenvalueModel,
    fit: pd.DataFrame,
    long_run: pd.DataFrame,
    implied_errors: Sequence[float],
    fitted_errors: Sequence[float],
) -> list[Markup]:
    by_series = fit.groupby("series", sort=False)
    shown = pd.DataFrame(
        {
            "Series": long_run["series"],
            "RMS error, free eigenvalues": implied_errors,
            f"RMS error, {len(model.factor_names)} factors": fitted_errors,
            "Last spread": by_series["spread"].last().to_numpy(),
            "Model's start": long_run["start"],
            "Mean, history": long_run["history_mean"],
            "Mean, year 20": long_run["mean"],
            "Deviation, history": long_run["history_deviation"],
            "Deviation, year 20": long_run["deviation"],
        }
    )
    charts = [
        chart(
            f"{series}: history and fit",
            "date",
            "spread (bp)",
            partial(_draw_fit, rows),
            height=2.4,
        )
        for series, rows in by_series
    ]
    start = (
        "from a fit to the last month, not exactly on its spreads"
        if model.shift is None
        else f"on the last month's spreads, by a shift that ends in year {model.shift.years[-1]:g}"
    )
    return [
        html.heading("Fit to history"),
        html.paragraph(
            f"Fitted to {fit['date'].nunique()} months from {fit['date'].min():%Y-%m} to "
            f"{fit['date'].max():%Y-%m}. Scenarios start {start}. "
            "Capping eigenvalues at 0 tends to leave "
            "simulated spreads higher and less varied than history's."
        ),
        html.table(shown, html.basis_points(), "Spreads (bp)"),
        html.grid(charts),
    ]


def _factors(
    model: EigenvalueModel, factors: pd.DataFrame, components: pd.DataFrame
) -> list[Markup]:
    count, process = len(model.factor_names), model.process
    names = [name.replace("_", " ") for name in model.factor_names]
    eigenvalues = pd.DataFrame(
        {
            "Eigenvalue": np.arange(len(model.means)) + 1,
            "Agency's": model.basis.eigenvalues,
            "Pricing mean": model.means,
            "Deviation": model.deviations,
            "Real-world premium": model.premia,
            **{
                f"Loading on {n}": column
                for n, column in zip(names, model.components.T, strict=True)
            },
        }
    )
    shares = pd.DataFrame(
        {
            "Factors": components["component"],
            "Variance explained (%)": components["explained"],
        }
    )
    paths = factors.pivot(index="date", columns="factor", values="value").asfreq("ME")
    jumps = (
        f" The first factor jumps {process.jump_rate:g} times a year, by {process.jump_size:.2f} "
        "on average."
    )
    return [
        html.heading("Factors"),
        html.paragraph(
            f"The model's {count} factors explain {components['explained'].iloc[count - 1]:.1%} of "
            f"the variance. They revert at theta = {process.theta:.3f} a year, and prices assume "
            f"{model.pricing_theta:.3f}. Real-world transitions take {model.damping:.0%} of their "
            f"moves.{jumps if process.jump_rate else ''}"
        ),
        html.table(eigenvalues, html.fixed(4), "Eigenvalues, a year"),
        html.grid(
            [
                line_chart(
                    "Factors in history",
                    "date",
                    "factor",
                    paths.index,
                    dict(zip(names, paths.to_numpy().T, strict=True)),
                ),
                html.table(shares, html.percent(1), "Principal components"),
            ]
        ),
    ]


def _defaults(year_20: pd.DataFrame, tails: pd.DataFrame) -> list[Markup]:
    ratings, states = list(year_20["from_rating"].unique()), list(year_20["to_rating"].unique())
    maps = [
        heat_map(title, "to", "from", ratings, states, 100 * cells.reshape(len(ratings), -1))
        for column, title in (
            ("probability", "Mean one-year matrix in year 20 (%)"),
            ("agency", "The agency's one-year matrix (%)"),
            ("published", "Published mean matrix in year 20 (%)"),
        )
        if not np.isnan(cells := year_20[column].to_numpy()).any()
    ]
    defaults = year_20[year_20["to_rating"] == states[-1]]
    column = pd.DataFrame(
        {
            "Rating": defaults["from_rating"],
            "This run": defaults["probability"],
            "Standard error": defaults["standard_error"],
            "Agency": defaults["agency"],
            "Difference": defaults["probability"] - defaults["agency"],
            "Published": defaults["published"],
        }
    )
    beside = pd.DataFrame({"Rating": ratings})
    for (kind, year), rows in tails.groupby(["factors", "year"]):
        beside[f"Year {year}, {kind}"] = rows["probability"].to_numpy()
        beside[f"Year {year}, {kind}, published"] = rows["published"].to_numpy()
    beside["S&P's worst year"] = tails["worst_year"].to_numpy()[: len(ratings)]
    return [
        html.heading("Real-world transitions"),
        html.paragraph(
            f"Published figures are from {_SOURCE}. They rest on other spreads, another start "
            "and S&P's 1981-2010 matrix, so they are a guide to size and not a target. The "
            "undamped figures refit the premia with no damping; the scenarios do not use them."
        ),
        html.table(column, html.percent(3), "Mean default probability in year 20 (%)"),
        html.grid(maps),
        html.table(
            beside, html.percent(), "99.5th percentile of the year's default probability (%)"
        ),
    ]


def _draw_fit(rows: pd.DataFrame, axes: Any) -> None:
    monthly = rows.set_index("date").asfreq("ME")
    axes.plot(monthly.index, 1e4 * monthly["spread"], color="black", lw=1, label="history")
    axes.plot(monthly.index, 1e4 * monthly["fitted"], "--", lw=1.1, label="model")
