"""The report's sections on the migration models."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any

import pandas as pd
from markupsafe import Markup
from scipy.special import ndtri

from creditesg.acceptance.verdict_text import criteria_matrix, criteria_table, criterion_title
from creditesg.common.arrays import Floats
from creditesg.common.frames import groups
from creditesg.migration.behaviour import curve_errors
from creditesg.migration.martingale import LARGEST_Z, SCENARIOS
from creditesg.migration.models import MODELS
from creditesg.migration.parameters import Entry
from creditesg.report import html
from creditesg.report.charts import MARKERS, chart, draw_fan, heat_map, line_chart
from creditesg.report.names import prose, words
from creditesg.report.names import title as title_of

_TITLES = {"academy": "The Academy's published table", "fund": "Fund model"} | {
    name: kind.title for name, kind in MODELS.items()
}
_FAN_MATURITY = 5.0
_MOST_COLUMNS = 8
# Of the parameters and the calibration's targets that are rates.
_UNITS = {
    **dict.fromkeys(["base_spread", "extra_loss", "stress_cost", "mean_excess_return"], "bp"),
    **dict.fromkeys(["mean_spread", "spread_deviation", "yearly_deviation"], "bp"),
    **dict.fromkeys(["worst_year", "calm_volatility"], "bp"),
    **dict.fromkeys(["recovery", "return_volatility", "jump_variance_share"], "percent"),
}
_WORST_FIRST = ("fail", "not_assessed", "pass")


@dataclass(frozen=True, kw_only=True)
class ModelTables:
    """One model's stored tables. `target_fits` is its table `aims`, if it has one."""

    parameters: pd.DataFrame
    target_fits: pd.DataFrame | None
    acceptance: pd.DataFrame
    martingales: pd.DataFrame
    curve_fit: pd.DataFrame
    curve_percentiles: pd.DataFrame
    default_probabilities: pd.DataFrame
    matrices: pd.DataFrame
    floors: pd.DataFrame
    return_quantiles: pd.DataFrame
    equity_links: pd.DataFrame


def comparison_section(
    verdicts: Mapping[str, pd.DataFrame],
    required: pd.DataFrame,
    distances: Mapping[str, Mapping[str, float]],
) -> html.Section:
    """`verdicts` are by model, with `fund` for the fund model.

    `distances` from GEMS are by model and fund, with `academy` for the Academy's published table.
    """
    blocks = [
        html.paragraph(
            "All figures are simulated. Every model's funds are judged on the same criteria, and "
            "shown as they fall. Of the migration models' results, only the required checks count "
            "in the run's verdict."
        ),
        _tally(verdicts),
        _distances(distances),
        criteria_table(required, "Required checks"),
    ]
    return html.Section("migration", "Migration models", 50, blocks)


def model_section(name: str, tables: ModelTables, order: int) -> html.Section:
    kind = MODELS[name]
    random = kind.is_random
    blocks = [
        html.paragraph(prose(f"{kind.description} All figures are simulated.")),
        criteria_matrix(tables.acceptance, name),
        *_curves(tables.curve_percentiles, tables.curve_fit, random),
        *_transitions(tables.default_probabilities, tables.matrices, random),
        *(_returns(tables.return_quantiles, tables.equity_links) if random else ()),
        *_martingales(tables.martingales),
        html.heading("Floors and faults"),
        html.table(
            tables.floors.set_axis(["What", "Share of scenario-months (%)"], axis=1),
            html.percent(3),
        ),
        html.details("Parameters", _parameters(name, tables.parameters)),
    ]
    if tables.target_fits is not None:
        fits = _target_fits(tables.target_fits)
        blocks.append(html.details("Calibration targets, and what was achieved", fits))
    return html.Section(f"migration-{name}", kind.title, order, blocks)


def _tally(verdicts: Mapping[str, pd.DataFrame]) -> Markup:
    def cell(judged: pd.DataFrame) -> Markup:
        worst = next(each for each in _WORST_FIRST if each in set(judged["verdict"]))
        funds = judged.loc[judged["verdict"] == worst, "fund"]
        some = ", ".join(map(html.fund_title, funds)) if len(funds) < len(judged) else ""
        return html.noted(html.verdict(worst), some)

    columns = {
        _TITLES[name]: {
            criterion_title(key): cell(part) for key, part in groups(table, "criterion")
        }
        for name, table in verdicts.items()
    }
    rows: dict[str, Markup] = {
        title: html.join(
            Markup("<td>{}</td>").format(cells.get(title, "")) for cells in columns.values()
        )
        for titles in columns.values()
        for title in titles
    }
    caption = "The models side by side: each one's section has its values"
    return html.matrix(["Criterion", *columns], rows, caption)


def _distances(distances: Mapping[str, Mapping[str, float]]) -> Markup:
    rows = [
        {"Model": _TITLES[name]} | {html.fund_title(fund): gap for fund, gap in by_fund.items()}
        for name, by_fund in distances.items()
        if by_fund
    ]
    caption = (
        "Root mean square distance from GEMS's published 1% to 99% wealth factors, "
        "which a different start widens"
    )
    return html.table(pd.DataFrame(rows), html.fixed(3), caption)


def _curves(percentiles: pd.DataFrame, fit: pd.DataFrame, random: bool) -> Iterator[Markup]:
    last = percentiles["month"].max()
    yield html.heading("Spread curves by rating")
    medians = percentiles[percentiles["level"] == 0.5]
    figures = []
    for month, title in ((0, "Curves at the start"), (last, f"Median curves in month {last}")):
        wide = _by_rating(medians[medians["month"] == month], "maturity", "spread") * 1e4
        figures.append(
            line_chart(title, "maturity (years)", "zero spread (bp)", wide.index, _lines(wide))
        )
    followed = percentiles[percentiles["maturity"] == _FAN_MATURITY]
    title, labels = f"{_FAN_MATURITY:g}-year spread", ("year", "spread (bp)")
    if random:
        for rating, rows in followed.groupby("rating", sort=False):
            wide = rows.pivot(index="month", columns="level", values="spread") * 1e4
            draw = partial(draw_fan, x=wide.index / 12, percentiles=_lines(wide))
            figures.append(chart(f"{rating}, {title}", *labels, draw))
    else:
        wide = _by_rating(followed[followed["level"] == 0.5], "month", "spread") * 1e4
        figures.append(line_chart(title, *labels, wide.index / 12, _lines(wide)))
    yield html.grid(figures)
    if len(fit):
        misses = _by_rating(fit.assign(miss=curve_errors(fit)), "maturity", "miss")
        yield html.details(
            f"The starting curves are missed by at most {misses.abs().max().max() * 1e4:.2f} bp",
            html.table(
                misses.rename(index="{:g}".format).rename_axis("Maturity (years)").reset_index(),
                html.basis_points(2),
                "The model's spread at month 0 less the starting curve's (bp)",
            ),
        )


def _transitions(defaults: pd.DataFrame, matrices: pd.DataFrame, random: bool) -> Iterator[Markup]:
    yield html.heading("Defaults and transitions")
    if defaults.empty:
        yield html.paragraph("The scenarios are shorter than a year.")
        return
    year, labels = defaults["year"].max(), ("year", "probability (%, log scale)")
    figures = [
        chart(title, *labels, partial(_draw_logs, _by_rating(defaults, "year", key)))
        for key, title in (
            ("mean", "One-year default probability, mean"),
            ("percentile_99_5", "One-year default probability, 99.5th percentile"),
            ("cumulative", "Cumulative default probability, by rating at the start"),
        )
        if random or key != "percentile_99_5"
    ]
    cases = {"mean": "mean"} | ({"stressed": "one scenario in 200"} if random else {})
    for case, title in cases.items():
        rows = matrices[matrices["case"] == case]
        sources, targets = rows["from_rating"].unique(), rows["to_rating"].unique()
        values = 100 * rows["probability"].to_numpy().reshape(len(sources), -1)
        caption = f"Transitions in year {year}, {title} (%)"
        figures.append(heat_map(caption, "to", "from", list(sources), list(targets), values))
    yield html.grid(figures)
    shown = defaults[defaults["year"].isin([1, year])]
    names = {"mean": "Mean", "median": "Median", "percentile_99_5": "99.5th percentile"}
    table = shown[["year", "rating", *names]].rename(
        columns=lambda key: names.get(key, key.title())
    )
    yield html.details("One-year default probabilities (%)", html.table(table, html.percent(3)))


def _returns(quantiles: pd.DataFrame, links: pd.DataFrame) -> Iterator[Markup]:
    if quantiles.empty:
        return
    yield html.heading("Monthly excess returns of 3 to 5 year bonds")
    wide = _by_rating(quantiles, "level", "standardised_return")
    labels = ("normal quantile", "return (standard deviations)")
    plot = chart(
        "Q-Q plot: a heavy left tail falls below the line", *labels, partial(_draw_qq, wide)
    )
    table = links.set_axis(["Rating", "Beta", "Correlation"], axis=1)
    yield html.grid([plot, html.table(table, html.fixed(3), "Against equity's log return")])


def _martingales(rows: pd.DataFrame) -> Iterator[Markup]:
    yield html.heading("Martingale tests")
    if rows.empty:
        yield html.paragraph("This model has no risk-neutral simulation, so it is not tested.")
        return
    yield html.paragraph(
        f"Zeros are held through {SCENARIOS:,} risk-neutral scenarios and valued in Treasuries. "
        f"The largest |z| against today's price is {rows['z'].abs().max():.2f}; the limit is "
        f"{LARGEST_Z:g}. Rows share their scenarios, so their errors go together. "
        "Caps and floors play no part in the test."
    )
    names = [
        "Rating",
        "Years held",
        "Maturity (years)",
        "Estimate",
        "Theory",
        "Standard error",
        "z",
    ]
    formats = dict.fromkeys(names[3:6], html.fixed(6)) | {"z": html.fixed(2)}
    yield html.details("Each test", html.table(rows.set_axis(names, axis=1), formats))


def _target_fits(fits: pd.DataFrame) -> Markup:
    units = [_UNITS.get(statistic, "") for statistic in fits["statistic"]]
    shown = fits.assign(
        statistic=fits["statistic"].map(title_of),
        fund=fits["fund"].map(html.fund_title),
        **{
            key: list(map(html.in_unit, fits[key], units))
            for key in ("target", "scale", "achieved")
        },
    )
    return html.table(shown.rename(columns=str.capitalize))


def _parameters(name: str, model: pd.DataFrame) -> Markup:
    """The scalars as a list, the vectors by their labels, and each matrix as a matrix."""
    entries = map(Entry._make, model[list(Entry._fields)].to_numpy())
    scalars, grids = [], dict[str, dict[str, dict[str, Markup]]]()
    for entry in entries:
        value = html.traced(
            f"{name}.{entry.name}", html.in_unit(entry.value, _UNITS.get(entry.parameter, ""))
        )
        parameter = title_of(entry.parameter)
        if entry.column:
            grids.setdefault(parameter, {}).setdefault(entry.row, {})[words(entry.column)] = value
        elif entry.row:
            grids.setdefault("", {}).setdefault(entry.row, {})[parameter] = value
        else:
            scalars.append((parameter, value))
    tables = [pd.DataFrame(scalars, columns=["Parameter", "Value"], dtype=object)]
    for parameter, lines in grids.items():
        grid = pd.DataFrame(lines.values(), index=list(map(words, lines)), dtype=object)
        # A page is long and narrow.
        grid = grid.T if grid.shape[1] > max(len(grid), _MOST_COLUMNS) else grid
        tables.append(grid.rename_axis(parameter or "Of").reset_index())
    return html.join(html.table(table) for table in tables if len(table))


def _by_rating(frame: pd.DataFrame, index: str, values: str) -> pd.DataFrame:
    wide = frame.pivot(index=index, columns="rating", values=values)
    return wide[frame["rating"].unique()].rename_axis(columns=None)


def _lines(wide: pd.DataFrame) -> dict[Any, Floats]:
    return {label: column.to_numpy() for label, column in wide.items()}


def _draw_logs(wide: pd.DataFrame, axes: Any) -> None:
    for (rating, values), marker in zip(wide.items(), cycle(MARKERS)):
        # A probability under a ten-thousandth of a point is drawn at that.
        percents = (100 * values).clip(lower=1e-4)
        axes.plot(wide.index, percents, marker=marker, ms=3, lw=0.8, label=rating)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def _draw_qq(wide: pd.DataFrame, axes: Any) -> None:
    normal = ndtri(wide.index.to_numpy())
    for (rating, values), marker in zip(wide.items(), cycle(MARKERS)):
        axes.plot(normal, values, marker=marker, ms=3, lw=0.8, label=rating)
    axes.plot(normal, normal, "k--", linewidth=0.8)
