"""The report's account of the market model, and of how the funds and drivers move together."""

import pandas as pd
from markupsafe import Markup

from creditesg.common.scenarios import SAMPLE
from creditesg.common.tenors import tenor_label
from creditesg.market.model import Market
from creditesg.market.normal_rates import FACTORS, TENORS, NormalRates
from creditesg.market.rates import AcademyRates
from creditesg.report import html
from creditesg.report.names import title, words

SOURCES = {"scenarios": "Scenarios", "history": "History", "published": "Academy's history"}


def market_section(
    model: Market | None, supplied: pd.DataFrame | None, percentiles: pd.DataFrame
) -> html.Section:
    """`model` is None for checked files. `supplied` is the table `supplied_shocks`, if any."""
    blocks = []
    if model:
        blocks += [html.paragraph(_models_text(model)), _driver_correlations(model)]
        if isinstance(model.treasury, NormalRates):
            blocks.append(_loadings(model.treasury))
    if supplied is not None:
        formats = {"Driver": title, "Parameter": words, "Value": html.fixed(4)}
        blocks = [
            html.paragraph(
                "The supplied scenarios are unchanged. Any credit that their fund returns do not "
                "imply is drawn given the shocks recovered from them."
            ),
            html.details(
                "How their shocks were recovered",
                html.table(supplied.rename(columns=title), formats),
            ),
            html.details("How whatever else they lack is simulated", *blocks),
        ]
    # Equity's percentiles are in the next section, which has them from every scenario.
    if len(yields := percentiles[percentiles["series"] == "treasury_20y"]):
        wide = yields.pivot(index="level", columns="year", values="value")
        wide = wide.rename(index="{:.0%}".format, columns="Year {}".format)
        caption = f"20-year Treasury yield (%), in the first {SAMPLE} scenarios at most"
        blocks.append(html.table(wide.reset_index(names="Percentile"), html.percent(), caption))
    note = html.paragraph("The set has no year of 20-year yields.")
    return html.Section("markets", "Treasury rates and equity", 40, blocks or [note])


def dependence_section(
    pairs: pd.DataFrame, components: pd.DataFrame, fit: pd.DataFrame | None, *, simulated: bool
) -> html.Section:
    """`fit` is from `with_tail_dependence`. `simulated` is false for checked files."""
    lead = "Correlations of the funds' monthly log spread moves (in history, AR(1) residuals)."
    if simulated:
        lead += (
            " The fund model has one driver, so its first principal component holds nearly all of "
            "the variance; history's shows how much that leaves out."
        )
    blocks = [html.paragraph(lead)]
    for source, group in pairs.groupby("source", sort=False):
        funds = list(group["fund"].unique())
        matrix = group.pivot(index="fund", columns="other_fund", values="correlation")
        matrix = matrix.loc[funds, funds]
        parts = components[components["source"] == source]
        loadings = parts.pivot(index="component", columns="fund", values="loading")[funds]
        eigenvalues = parts.groupby("component")["eigenvalue"].first()
        loadings = loadings.rename(columns=html.fund_title)
        loadings.insert(0, "Eigenvalue", eigenvalues)
        loadings.insert(1, "Share", (eigenvalues / len(funds)).map("{:.1%}".format))
        matrix = matrix.rename(index=html.fund_title, columns=html.fund_title)
        titled = {
            "correlations": matrix.rename_axis("Fund"),
            "principal components": loadings.rename_axis("No."),
        }
        tables = (
            html.table(table.reset_index(), html.fixed(3), f"{SOURCES[str(source)]}: {what}")
            for what, table in titled.items()
        )
        blocks.append(html.grid(tables))
    if fit is not None and len(fit):
        blocks += _fit_blocks(fit)
    return html.Section("dependence", "Dependence", 42, blocks)


def _models_text(model: Market) -> str:
    rates, copula = model.treasury, model.copula
    if isinstance(rates, AcademyRates):
        start = "the start curve" if rates.start else "its long-run levels, for want of a curve"
        treasury = (
            f"Treasury rates follow the Academy's generator from {start}: "
            f"{rates.start_long_rate - rates.start_slope:.2%} at 1 year and "
            f"{rates.start_long_rate:.2%} at 20, which reverts to {rates.tau1:.2%}."
        )
    elif isinstance(rates, NormalRates):
        treasury = (
            f"Treasury rates start at {rates.start.at(1):.2%} at 1 year and "
            f"{rates.start.at(20):.2%} at 20. They take normal changes with no drift and no floor, "
            "which suit a horizon of about a year. The rate volatility shock moves the curvature."
        )
    else:
        treasury = f"The Treasury yield is a flat {rates:.2%}."
    groups = "; ".join(
        f"{', '.join(map(words, group.drivers))} "
        f"with {group.degrees_of_freedom:.3g} degrees of freedom"
        for group in copula.groups
    )
    mixing = "one shared uniform" if copula.shared_mixing else "independent draws"
    joined = (
        f"a t copula ({groups}), its groups scaled by {mixing}" if groups else "a Gaussian copula"
    )
    return (
        f"{treasury} Equity follows the Academy's stochastic log-volatility model. Their shocks "
        f"and the credit driver are joined by {joined}."
    )


def _driver_correlations(model: Market) -> Markup:
    correlation, drivers = model.copula.correlation, list(model.drivers)
    titles = list(map(title, drivers))
    matrix = pd.DataFrame(correlation.of(drivers).matrix, titles, titles).rename_axis("Driver")
    return html.table(matrix.reset_index(), html.fixed(3), "The model's correlations of shocks")


def _loadings(rates: NormalRates) -> Markup:
    table = pd.DataFrame(rates.loadings, list(FACTORS), list(map(tenor_label, TENORS)))
    caption = "What one deviation of each factor adds to the par yields in a year (bp)"
    return html.table(table.rename_axis("Factor").reset_index(), html.fixed(0, 1e4), caption)


def _fit_blocks(fit: pd.DataFrame) -> list[Markup]:
    is_group = fit["likelihood_gain"].notna()
    pairs, groups = fit[~is_group], fit[is_group]
    correlations = {
        "Drivers": pairs["drivers"].str.replace(" ", " with ").map(title),
        "Correlation": pairs["value"],
        "Standard error": pairs["standard_error"],
        "Tail dependence under the t": pairs["tail_dependence"],
    }
    freedom = {
        "t group": groups["drivers"].str.replace(" ", ", ").map(title),
        "Degrees of freedom": groups["value"],
        "Standard error": groups["standard_error"],
        "Log likelihood over the Gaussian": groups["likelihood_gain"],
    }
    return [
        html.heading("The copula in history"),
        html.paragraph(
            f"Fitted to {fit['months'].iloc[0]} months of residuals. The scenarios use it only "
            "with `market.fit = true`, and then not inside the rate or the equity model. "
            "A log likelihood gain above 2 or so favours the t copula; "
            "degrees of freedom with no standard error are at the end of their range, 2 to 100."
        ),
        html.table(pd.DataFrame(correlations), html.fixed(3)),
        html.table(pd.DataFrame(freedom), html.fixed(1)),
    ]
