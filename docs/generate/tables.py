"""The page of public tables. Their columns come from the pipeline's wiring and their schemas."""

import inspect
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from creditesg.common.ratings import NOTCHES
from docs.generate.markdown import quoted, table
from flows.pipeline import build_plan
from schemas.common.columns import Column
from schemas.config.root import Config

# A table that is named here is released, and must keep its name and its columns. Every other table
# is internal. Names that share an entry have the same columns.
PUBLIC = {
    "Verdicts": """
        outcome criteria
        acceptance,MODEL_acceptance,migration_acceptance,portfolio_acceptance,market_acceptance,supplied_acceptance
        """,
    "Scenarios": """
        scenarios,MODEL_scenarios market_scenarios mean_paths spread_percentiles
        wealth_percentiles,MODEL_wealth_percentiles market_statistics stylized_facts fund_dependence
        principal_components traced_scenarios vm20_grading vm20_costs implied_tracking
        checked_series""",
    "Calibration": """
        targets estimates implied_costs cost_fit parameters start_spreads generator
        market_parameters rate_loadings copula_fit""",
    "Inputs": """
        input_columns oas yields returns oas_observations,yields_observations,returns_observations
        oas_cells,yields_cells,returns_cells history rating_history treasury_history excess_history
        equity_history vm20 vm20_current vm20_default_costs vm20_dates
        vm20_cells,vm20_current_cells,vm20_default_costs_cells transitions transition_rows
        transitions_cells""",
    "Tests against history": """
        fund_residuals,MODEL_residuals fund_residual_tests,MODEL_residual_tests
        fund_backtest,MODEL_backtest fund_backtest_coverage,MODEL_backtest_coverage""",
    "Migration models": """
        starting_curves,portfolio_starting_curves
        MODEL_model MODEL_factors MODEL_aims MODEL_curve_fit,portfolio_curve_fit
        MODEL_curve_percentiles MODEL_default_probabilities MODEL_matrices MODEL_martingales
        MODEL_floors MODEL_return_quantiles MODEL_equity_links""",
    "The eigenvalue model": """
        eigenvalue_fit eigenvalue_factor_history eigenvalue_components eigenvalue_long_run
        eigenvalue_year_20 eigenvalue_tails""",
    "Bond portfolios": """
        bonds bonds_left_out portfolio_holdings portfolio_assumptions portfolio_classes
        portfolio_risk portfolio_allocation portfolio_sensitivities portfolio_varied_losses
        spread_capital spread_factors market_capital portfolio_frontier portfolio_frontier_weights
        portfolio_migrations portfolio_matrix_errors portfolio_backtest portfolio_backtest_counts
        portfolio_percentiles portfolio_paths portfolio_outcomes""",
    "The PPA curve": """
        ppa_curve ppa_selection ppa_excluded ppa_points ppa_spline
        ppa_valuation,cost_of_capital_valuation ppa_history liability_index liability_returns""",
    "The cost of capital": """
        liability_curve cost_of_capital_curve cost_of_capital_durations cost_of_capital_parameters
        cost_of_capital_intensities cost_of_capital_balance capital_offset cost_of_capital_path
        cost_of_capital_errors cost_of_capital_diagnostics""",
}

# Between them, these configs wire every public table. Wiring opens no file.
_INPUTS = ("oas", "yields", "returns", "vm20_current", "vm20_default_costs")
_CONFIGS: list[dict[str, Any]] = [
    {
        "inputs": dict.fromkeys(_INPUTS, "any.csv"),
        "market": {"treasury": "normal"},
        "migration": {"models": ["modulated", "eigenvalue"]},
        "portfolio": {},
        "ppa": {},
        "cost_of_capital": {"calibration": {}},
    },
    {"market": {"supplied": {"files": "any.csv", "credit": "implied"}}},
    {"check": {"files": "any.csv"}, "acceptance": {"criteria": "any.csv"}},
]
_TYPES = {
    "str": "text",
    "float64": "number",
    "int64": "whole number",
    "bool": "true or false",
    "datetime64[ms]": "date",
}

_OPENING = """# Tables

`creditesg show` lists the tables of a run, and these commands read one:

```sh
creditesg show targets --format csv
creditesg sql 'SELECT fund, avg(spread) FROM scenarios GROUP BY fund'
```

Later releases keep the tables and columns on this page. Any other table that `show` lists is
internal. A run has only the tables of the features that it uses. `MODEL` stands for the name of a
migration model, as in `modulated_floors` or `user_factors`. If the portfolio's model keeps BB, B
and CCC apart while another pools them, its tables' names start with `portfolio_`.

These conventions hold unless a table says otherwise:

- Rates, spreads, returns and probabilities are decimals, and so is the `level` of a percentile.
- Terms, tenors, durations and a zero's `maturity` are in years.
- Amounts are in the currency of your files.
- Scenarios count from 1, and month 0 is the start.
- Spot, forward and par rates compound twice a year. Zero spreads compound continuously.
- No two rows are alike in the columns that are marked as the key."""


def entries() -> Iterator[tuple[str, list[str], Any]]:
    """Each entry's section, its tables' names, and their class."""
    kinds = {
        node.artifact_name(name): kind
        for config in _CONFIGS
        for node in build_plan(Config.model_validate(config)).nodes
        for name, kind in node.step.outputs.items()
    }
    for section, text in PUBLIC.items():
        for names in (entry.split(",") for entry in text.split()):
            first, *others = (kinds[name.replace("MODEL", "modulated")] for name in names)
            if any(other.schema.columns != first.schema.columns for other in others):
                raise ValueError(f"{names} differ in their columns: give each an entry.")
            yield section, names, first


def blocks() -> Iterator[str]:
    yield _OPENING
    for section, group in groupby(entries(), key=lambda entry: entry[0]):
        yield f"## {section}"
        for _, (name, *others), kind in group:
            yield f"### {name}"
            yield inspect.cleandoc(kind.__doc__)
            if others:
                yield f"The same columns are in {quoted(others)}."
            columns = {
                column: _holds(each, column in kind.schema.key)
                for column, each in kind.schema.columns.items()
            }
            rows = [(quoted(alike), text) for text, alike in groupby(columns, columns.__getitem__)]
            yield table(("column", "holds"), rows)


def _holds(column: Column, in_key: bool) -> str:
    text = _TYPES[column.dtype]
    if set(NOTCHES) <= set(column.allowed):
        text = "a rating on S&P's scale"
    elif column.allowed:
        text = f"one of {quoted(column.allowed)}"
    return text + ", or empty" * column.nullable + " (key)" * in_key
