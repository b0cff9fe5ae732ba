"""The report's section on the portfolio's backtest."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from creditesg.portfolio.backtest.exceedances import CONFIDENCE
from creditesg.report import charts, html

_PARAMETERS = {"today": "today's model", "earlier": "earlier data alone"}
_HELD_STILL = {
    "rates": " Spreads are held still too, so it tests only the risk of interest rates.",
    "spreads": " Interest rates are held still too, so it tests only the risk of spreads.",
}


def backtest_section(
    years: pd.DataFrame, counts: pd.DataFrame, level: float, assets: float
) -> html.Section:
    """From the tables `portfolio_backtest` and `portfolio_backtest_counts`."""
    money = html.money(assets)
    moves, reason = counts[["moves", "reason"]].iloc[0]
    worst = years.dropna(subset="rank").sort_values("rank")
    first, today = worst.iloc[0], years.loc[years["fitted_to"].isna(), "var"]
    against = [f"{money(var)} from {_PARAMETERS['today']}" for var in today[:1]]
    if pd.notna(first["fitted_to"]):
        against.append(f"{money(first['var'])} from the history before it")
    blocks = [
        html.callout(
            f"The worst past year for this portfolio is {_name(first)}, on changes in {moves} "
            f"alone, with a loss of {money(first['loss'])} against a VaR for those changes of "
            f"{', and '.join(against)}. "
            + " ".join(_count_text(count) for _, count in counts.iterrows())
        ),
        html.paragraph(
            f"Each past year's changes in {moves} are applied to today's holdings, liabilities and "
            f"curves. The VaR beside it is at {100 * level:g}% over a year, of the same moves as "
            "the model draws them. Both leave out defaults, migration and equity, so this VaR "
            "is not the portfolio's whole one. Both are net of the year's income, including what "
            "the spreads earn." + _HELD_STILL.get(moves, "")
        ),
    ]
    if "spreads" in moves:
        blocks.append(
            html.paragraph(
                "Spreads move further when they are wide. So a past change is scaled by the square "
                "root of the model's spread today over the spread from which it started, and then, "
                "as the model's are, to the level of the holdings' prices."
            )
        )
    blocks += [
        html.grid([_chart(years)]),
        _years(worst, money, "The worst years that do not overlap"),
        _counts(counts),
        html.paragraph(
            "A year starts at every month's end, so one shock can show in twelve of them. "
            f"The count allowed is twelve times the {CONFIDENCE:.0%} point of the binomial count "
            "among years that do not overlap. A few decades can refute a VaR, but not prove it. "
            + (
                f"No count here is a criterion: {reason}."
                if reason
                else "Only the count on earlier data is a criterion. For it, the sizes of the "
                "moves are fitted again each year, and their correlation stays today's."
            )
        ),
    ]
    if (exceeded := years["exceeded"]).any():
        blocks.append(html.details("Every year over its VaR", _years(years[exceeded], money)))
    return html.Section("portfolio-backtest", "Portfolio: backtest", 18, blocks)


def _name(year: Any) -> str:
    return f"{year['start']:%B %Y} to {year['end']:%B %Y}"


def _count_text(count: Any) -> str:
    allowed = "" if pd.isna(count["allowed"]) else f", where {count['allowed']:.0f} are allowed"
    return (
        f"The VaR from {_PARAMETERS[count['parameters']]} is exceeded in {count['exceeded']} of "
        f"{count['years']} overlapping years{allowed}."
    )


def _chart(years: pd.DataFrame) -> Markup:
    scale, unit = (1e-6, "millions") if years["loss"].abs().max() >= 1e6 else (1.0, "amount")
    # A month that history lacks is a gap in the lines.
    monthly = years.set_index("end").asfreq("ME")
    refitted, over = monthly["fitted_to"].notna(), years[years["exceeded"]]

    def draw(axes: Any) -> None:
        axes.plot(monthly.index, scale * monthly["loss"], label="loss")
        for parameters, shown, style in (("today", ~refitted, ":"), ("earlier", refitted, "--")):
            if shown.any():
                label = f"VaR, {_PARAMETERS[parameters]}"
                axes.plot(monthly.index, scale * monthly["var"].where(shown), style, label=label)
        if len(over):
            axes.plot(over["end"], scale * over["loss"], "k.", label="over the VaR")

    return charts.chart("The loss in each past year", "end of the year", f"loss ({unit})", draw)


def _years(years: pd.DataFrame, money: html.Format, caption: str = "") -> Markup:
    fitted = years["fitted_to"].dt.strftime("history to %B %Y").fillna(_PARAMETERS["today"])
    table = {
        "Year": years.apply(_name, axis=1),
        "Loss": years["loss"],
        "From rates": years["rate_loss"],
        "From spreads": years["spread_loss"],
        "VaR": years["var"],
        "VaR from": fitted,
    }
    return html.table(pd.DataFrame(table), money, caption)


def _counts(counts: pd.DataFrame) -> Markup:
    table = {
        "VaR from": counts["parameters"].map(_PARAMETERS),
        "Years": counts["years"],
        "Exceeded": counts["exceeded"],
        "Expected": counts["expected"],
        "Allowed": counts["allowed"],
    }
    return html.table(pd.DataFrame(table), {"Expected": html.fixed(1)}, "Exceedances")
