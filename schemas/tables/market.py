"""The market's parameters and scenarios, and what is measured of dependence and stylized facts."""

from creditesg.layouts import YIELD_COLUMNS
from creditesg.market_grid import MARKET_COLUMNS
from schemas.tables.columns import flag, integer, number, table, text

MARKET_PARAMETERS = table(
    ["component", "parameter"], component=text(), parameter=text(), value=number()
)
COPULA_FIT = table(
    ["parameter"],
    parameter=text(),
    drivers=text(),
    value=number(),
    standard_error=number(nullable=True),
    likelihood_gain=number(nullable=True),
    months=integer(),
)

# `scenario` counts from 1; `number` is the user's own for it, if any. What a set lacks is empty.
_GRID = {"scenario": integer(), "number": integer(), "month": integer()}
MARKET_SCENARIOS = table(**_GRID, **{name: number(nullable=True) for name in MARKET_COLUMNS})
SUPPLIED_MARKET = table(
    **_GRID,
    equity_log_return=number(nullable=True),
    equity_variance=number(nullable=True),
    equity_income=number(nullable=True),
    **{name: number(nullable=True) for name in YIELD_COLUMNS},
)
SUPPLIED_EXTENT = table(scenarios=integer(), months=integer(), has_rates=flag())
SUPPLIED_SHOCKS = table(["driver", "parameter"], driver=text(), parameter=text(), value=number())

_SOURCE = text("scenarios", "history", "published")
STYLIZED_FACTS = table(
    ["fact", "fund", "source"],
    fact=text(),
    fund=text(),
    source=_SOURCE,
    value=number(),
)
FUND_DEPENDENCE = table(
    ["source", "fund", "other_fund"],
    source=_SOURCE,
    fund=text(),
    other_fund=text(),
    correlation=number(),
)
PRINCIPAL_COMPONENTS = table(
    ["source", "component", "fund"],
    source=_SOURCE,
    component=integer(),
    eigenvalue=number(),
    fund=text(),
    loading=number(),
)
MARKET_PERCENTILES = table(
    ["series", "year", "level"],
    series=text("treasury_20y", "equity_wealth"),
    year=integer(),
    level=number(),
    value=number(),
)
TRACED_SCENARIOS = table(
    role=text("median", "tail"),
    scenario=integer(),
    month=integer(),
    fund=text(),
    spread=number(nullable=True),
    excess_return=number(nullable=True),
    total_return=number(nullable=True),
    treasury_20y=number(nullable=True),
    equity_log_return=number(nullable=True),
    equity_variance=number(nullable=True),
)

# For a return, `mean` and `deviation` are annual and the percentiles are of the final wealth
# factor; for a level they are of its last month's value.
CHECKED_SERIES = table(
    ["quantity", "fund"],
    quantity=text(),
    fund=text(),
    file=text(),
    layout=text(),
    scenarios=integer(),
    months=integer(),
    mean=number(),
    deviation=number(),
    percentile_1=number(),
    percentile_50=number(),
    percentile_99=number(),
    step_months=integer(),
)
