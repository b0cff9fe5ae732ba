"""The report's sections on the PPA curve and the liability index."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.bonds.report import CURVE_TITLES
from creditesg.common.ratings import letter_grade
from creditesg.report import html
from creditesg.report.charts import COLOURS, DASHES, chart, line_chart
from creditesg.report.names import code

_TERMS = (0.5, 1, 2, 5, 10, 15, 20, 30, 50)
_GRADES = {"A": ("o", COLOURS[5]), "AA": ("^", COLOURS[4]), "AAA": ("s", COLOURS[3])}
_LINES = {"ppa": "#000000", "investable": COLOURS[2], "spline": COLOURS[1]}
# More marks than this add weight to the page and nothing to the picture.
_MOST_MARKS = 1500
# Folded tables are open in print, where a whole list would take dozens of pages.
_MOST_ROWS = 200


def curve_blocks(
    selection: pd.DataFrame,
    excluded: pd.DataFrame,
    points: pd.DataFrame,
    curves: pd.DataFrame,
    rms_error: float,
) -> Iterator[Markup]:
    yield html.paragraph(
        f"{len(selection):,} bonds make the curves, and {len(excluded):,} are left out. The PPA "
        "curve joins the mean yields of five maturity cells, with a third of the weight on each of "
        "A, AA and AAA, and uses them as spot rates. The spline is fitted to the same bonds' "
        "prices, without the thirds. Rates are compounded twice a year."
    )
    spline = curves[curves["curve"] == "spline"]
    rates = {name: 100 * spline[name] for name in ("spot", "par", "forward")}
    yield html.grid(
        [
            _bonds_chart(selection, points, curves),
            line_chart("The spline's rates", "term (years)", "% a year", spline["term"], rates),
            _errors_chart(selection, rms_error),
        ]
    )
    spots = curves[curves["term"].isin(_TERMS)].pivot(index="curve", columns="term", values="spot")
    spots = spots.loc[curves["curve"].unique()].rename(CURVE_TITLES).rename(columns="{:g}".format)
    yield html.table(
        spots.reset_index(names="Curve"), html.percent(), "Spot rates, %, by term in years"
    )
    traced = [
        html.traced(f"{row.curve}.{row.cell}.rate", f"{row.rate:z.4%}")
        for row in points.itertuples()
    ]
    joined = points.assign(
        curve=points["curve"].map(CURVE_TITLES), rate=pd.Series(traced, points.index, dtype=object)
    )
    joined.columns = ["Curve", "Cell", "Term, years", "Rate", "Bonds"]
    yield html.table(joined, html.fixed(4), "The points that the curves join")
    yield from _bond_lists(selection, excluded)


def index_blocks(index: pd.DataFrame, returns: pd.DataFrame, payments: str) -> Iterator[Markup]:
    last = index.iloc[-1]
    value = html.money(last["present_value"])(last["present_value"])
    yield html.paragraph(
        f"On {last['date'].date()} {payments} are worth {value}, with a "
        f"duration of {last['duration']:.2f} years."
    )
    if len(index) < 2:
        yield html.paragraph("An index needs earlier curves: give them in `ppa.history`.")
        return

    def over_time(title: str, unit: str, column: str) -> Markup:
        return line_chart(title, "date", unit, index["date"], {title: index[column]})

    yield html.grid(
        [
            over_time("Total return of the liabilities", "index, from 100", "level"),
            over_time("Their duration", "years", "duration"),
        ]
    )
    shown = returns.set_axis(["From", "To", "Return, %"], axis=1)
    yield html.table(shown, html.percent(), "Returns over periods")


def _scatter(axes: Any, selection: pd.DataFrame, values: pd.Series) -> None:
    grades = selection["rating"].map(letter_grade)
    for grade, (marker, colour) in _GRADES.items():
        terms = selection.loc[grades == grade, "term"].sort_values()
        if terms.empty:
            continue
        step = int(np.ceil(len(terms) / _MOST_MARKS))
        shown = terms.iloc[::step]
        label = grade if step == 1 else f"{grade}, 1 in {step}"
        axes.plot(shown, values[shown.index], marker, color=colour, ms=2.8, mew=0, label=label)


def _bonds_chart(selection: pd.DataFrame, points: pd.DataFrame, curves: pd.DataFrame) -> Markup:
    def draw(axes: Any) -> None:
        _scatter(axes, selection, 100 * selection["yield_to_maturity"])
        for dashes, name in zip(DASHES, curves["curve"].unique(), strict=False):
            rows = curves[curves["curve"] == name]
            # A coupon bond's yield is to be set beside the spline's par rate, not its spot rate.
            rates, label = (rows["par"], "Spline, par") if name == "spline" else (rows["spot"], "")
            label = label or CURVE_TITLES[name]
            axes.plot(rows["term"], 100 * rates, dashes, color=_LINES[name], label=label)
        joined = points[points["curve"] == "ppa"]
        axes.plot(joined["term"], 100 * joined["rate"], "D", color=_LINES["ppa"], ms=4)

    return chart("Bonds round their curves", "term (years)", "yield (%)", draw)


def _errors_chart(selection: pd.DataFrame, rms_error: float) -> Markup:
    def draw(axes: Any) -> None:
        _scatter(axes, selection, 1e4 * selection["yield_error"])
        axes.axhline(0, color="black", lw=0.8)

    title = f"The spline's errors: {1e4 * rms_error:.0f} bp root mean square"
    return chart(title, "term (years)", "spline less market yield (bp)", draw)


def _bond_lists(selection: pd.DataFrame, excluded: pd.DataFrame) -> Iterator[Markup]:
    if len(excluded):
        counts = excluded["reason"].str.split("; ").explode().value_counts()
        table = counts.rename_axis("Reason").reset_index(name="Bonds")
        yield html.table(table, {"Bonds": html.fixed(0)}, "Reasons for leaving out")
        yield _folded("Bonds left out", "ppa_excluded", excluded.rename(columns=str.capitalize), {})
    columns = {
        "term": ("Term, years", html.fixed(2)),
        "yield_to_maturity": ("Yield, %", html.percent(3)),
        "duration": ("Duration, years", html.fixed(2)),
        "weight": ("Weight, %", html.percent(3)),
        "price_error": ("Spline's price error, per 100", html.fixed(3)),
        "yield_error": ("In yield, bp", html.basis_points(1)),
    }
    kept = selection.sort_values("weight", ascending=False, kind="stable")
    kept = kept.rename(columns=lambda name: columns[name][0] if name in columns else name.title())
    yield _folded("Bonds used, by weight", "ppa_selection", kept, dict(columns.values()))


def _folded(title: str, name: str, rows: pd.DataFrame, formats: dict[str, html.Format]) -> Markup:
    cut = Markup("The first {:,}. The workbook's {} has them all").format(_MOST_ROWS, code(name))
    cut *= len(rows) > _MOST_ROWS
    return html.details(f"{title} ({len(rows):,})", html.table(rows.head(_MOST_ROWS), formats, cut))
