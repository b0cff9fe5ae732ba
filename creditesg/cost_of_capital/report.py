"""The report's sections on cost-of-capital spreads, the liabilities' offset and the calibration."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from creditesg.acceptance.report import TEST_TITLES
from creditesg.common import frames
from creditesg.cost_of_capital.basis import number_name
from creditesg.report import html
from creditesg.report.charts import COLOURS, chart, line_chart
from creditesg.report.names import words

_PARTS = {"best_estimate": "best estimate", "liquidity": "liquidity", "contagion": "contagion"}
_HATCHES = ("", "//", "..")
_YEARS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 50)
_RISKS = {
    "contagion": "Contagion",
    "contagion_sentiment": "Sentiment, on the contagion margin",
    "liquidity": "Liquidity",
    "liquidity_sentiment": "Sentiment, on the liquidity margin",
}
_BALANCE = {
    "side": "Side",
    "value": "Value",
    "duration": "Duration, years",
    "capital_duration": "Capital duration",
    "liquidity_duration": "Liquidity duration",
}
_RATES = ("cost", "sentiment", "long_run", "risk_neutral_long_run", "recovery")
_SAMPLES = {"all_dates": "All dates", "training": "Training", "out_of_sample": "Out of sample"}


def spread_blocks(curve: pd.DataFrame, parameters: pd.DataFrame, rating: str) -> Iterator[Markup]:
    yield html.paragraph(
        "A spread pays for expected defaults, and for holding capital against a burst of defaults "
        "(contagion) and against a wrong best estimate (liquidity). A part turns negative where a "
        "margin has brought forward the losses of later years."
    )
    ratings = list(curve["rating"].unique())
    shown = dict.fromkeys([rating, *(other for other in ("BBB", "B") if other in ratings)])
    yield html.grid(_stacked(name, curve[curve["rating"] == name]) for name in shown)
    captions = {part: f"Forward spread for {title}, %" for part, title in _PARTS.items()}
    captions["contagion_capital"] = "Contagion capital, % of value"
    rows = curve[curve["year"].isin(_YEARS)]
    for part, caption in captions.items():
        table = rows.pivot(index="year", columns="rating", values=part)[ratings].reset_index(
            names="Year"
        )
        yield html.details(caption, html.table(table, html.percent(2)))
    values = [
        html.traced(number_name(row.rating, row.parameter), _in_unit(row.parameter, row.value))
        for row in frames.rows(parameters)
    ]
    errors = [
        "" if pd.isna(row.standard_error) else _in_unit(row.parameter, row.standard_error)
        for row in frames.rows(parameters)
    ]
    named = parameters.assign(
        parameter=parameters["parameter"].map(words),
        value=pd.Series(values, parameters.index, dtype=object),
        standard_error=pd.Series(errors, parameters.index, dtype=object),
    )
    named.columns = ["Rating", "Parameter", "Value", "Standard error", "Settled by prices, 0 to 1"]
    yield html.details("Parameters", html.table(named, html.fixed(4)))


def _in_unit(parameter: str, value: float) -> str:
    return html.in_unit(value, "percent" if parameter in _RATES else "")


def _stacked(rating: str, rows: pd.DataFrame) -> Markup:
    def draw(axes: Any) -> None:
        above, below = np.zeros((2, len(rows)))
        for colour, hatch, (part, label) in zip(COLOURS, _HATCHES, _PARTS.items(), strict=False):
            values = 1e4 * rows[part].to_numpy()
            base = np.where(values >= 0, above, below)
            edges = np.append(0, rows["year"])
            style = {"facecolor": colour, "edgecolor": "white", "hatch": hatch, "lw": 0}
            axes.stairs(base + values, edges, baseline=base, fill=True, label=label, **style)
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        axes.plot(rows["year"] - 0.5, above + below, color="black", lw=1, label="total")
        axes.margins(x=0)

    return chart(f"The forward spread of {rating}", "year", "spread (bp)", draw)


def offset_blocks(
    rating: str,
    liability_curve: pd.DataFrame,
    durations: pd.DataFrame,
    balance: pd.DataFrame,
    offset: pd.DataFrame,
    totals: pd.Series,
    assets: str,
) -> Iterator[Markup]:
    value = balance.set_index("side")["value"]["liabilities"]
    money = html.money(value)
    yield html.callout(
        f"The assets need capital of {totals['assets'] / value:.2%} of the liabilities' value. The "
        f"liabilities fall too under the same shocks, which leaves {totals['net'] / value:.2%}."
    )
    yield html.paragraph(
        f"Liabilities are discounted at the risk-free rate plus the best-estimate and liquidity "
        f"spreads of {rating}, without contagion. The assets are {assets}. Sentiment is a rise in "
        "the cost of capital. Totals add up the three shocks with no credit for diversification, "
        "and count a gain as nothing."
    )
    rows = durations[durations["rating"] == rating]
    spots = {
        "liabilities": 100 * liability_curve["spot"],
        "risk-free": 100 * liability_curve["risk_free"],
    }
    by_term = {"asset": rows["capital_duration"], "liability": rows["liability_capital_duration"]}
    yield html.grid(
        [
            line_chart(
                "The liability curve",
                "term (years)",
                "spot rate (%)",
                liability_curve["term"],
                spots,
            ),
            line_chart(
                f"Capital duration of one {rating} payment",
                "term (years)",
                "% lost per point on the cost of capital",
                rows["year"],
                by_term,
            ),
            _offset_chart(offset, value),
        ]
    )
    sides = balance.assign(side=balance["side"].str.capitalize()).rename(columns=_BALANCE)
    formats = dict(zip(sides.columns[1:], (money, *map(html.fixed, (2, 3, 3))), strict=True))
    caption = (
        "Assets beside liabilities. The last two are the share of value lost for each unit of the "
        "cost of capital, and of the parameter shock"
    )
    yield html.table(sides, formats, caption)
    capital = offset.set_index("risk").rename(_RISKS)
    capital.loc["Total, with a net gain counted as 0"] = totals
    capital.columns = ["Before the offset", "Liabilities' offset", "After the offset"]
    formats = dict.fromkeys(capital.columns, money) | {"After, % of liabilities": html.percent()}
    capital["After, % of liabilities"] = capital["After the offset"] / value
    yield html.table(capital.reset_index(names="Risk"), formats, "Capital")


def _offset_chart(offset: pd.DataFrame, value: float) -> Markup:
    def draw(axes: Any) -> None:
        places = np.arange(len(offset))
        axes.bar(places - 0.2, 100 * offset["assets"] / value, 0.4, label="before")
        axes.bar(places + 0.2, 100 * offset["net"] / value, 0.4, label="after", hatch="//")
        axes.set_xticks(places, [risk.replace("_", "\n") for risk in offset["risk"]])

    return chart("Capital before and after the offset", "", "% of the liabilities' value", draw)


def calibration_blocks(
    path: pd.DataFrame, errors: pd.DataFrame, diagnostics: pd.DataFrame
) -> Iterator[Markup]:
    peak, last = path.iloc[int(path["cost"].argmax())], path.iloc[-1]
    yield html.paragraph(
        f"Over {len(path)} dates the cost of capital is highest on {peak['date'].date()}, at "
        f"{peak['cost']:.1%}, and ends at {last['cost']:.1%}. The curves use the fit to all dates. "
        "Out of sample, the parameters are those of the training dates, and only the cost is free."
    )

    def draw(axes: Any) -> None:
        marker = "o" if len(path) < 20 else ""
        axes.plot(path["date"], 100 * path["cost"], marker=marker, label="all dates")
        if len(tested := path.dropna()):
            costs = 100 * tested["out_of_sample_cost"]
            axes.plot(tested["date"], costs, "--", marker=marker, label="out of sample")

    yield html.grid([chart("The fitted cost of capital", "date", "% a year", draw)])
    samples = {
        sample: errors[errors["sample"] == sample].set_index("rating")
        for sample in errors["sample"].unique()
    }
    table = pd.DataFrame({"Mean spread": samples["all_dates"]["mean_spread"]})
    for sample, rows in samples.items():
        title = f"{_SAMPLES[sample]}, {rows['first'].min():%Y-%m} to {rows['last'].max():%Y-%m}"
        table[title] = rows["rms_error"]
    caption = "Mean spreads and root mean square errors, bp"
    yield html.table(table.reset_index(names="Rating"), html.basis_points(1), caption)
    if len(diagnostics):
        titles = TEST_TITLES | {"kl_score": "Kullback-Leibler score (normal 1, uniform 0)"}
        tests = diagnostics.assign(test=diagnostics["test"].map(titles))
        caption = "The cost's standardised moves: a small p-value speaks against its process"
        yield html.table(
            tests.set_axis(["Test", "Statistic", "p-value"], axis=1), html.fixed(3), caption
        )
