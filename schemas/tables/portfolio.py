"""A bond portfolio's tables. Amounts are in the currency of its holdings."""

from schemas.tables.columns import day, integer, number, table, text

_RISKS = ("interest_rate", "spread", "migration", "default", "equity")
_GAINS = {name: number() for name in ("income", "capital", *_RISKS)}
_REGIME = text("qis5", "article_176")
_MATRIX = text("stochastic", "fixed")

HOLDINGS = table(
    ["id"],
    id=text(),
    issuer=text(),
    sector=text(),
    seniority=text(),
    rating=text(nullable=True),
    state=text(),
    coupon=number(),
    maturity=day(),
    frequency=number(),
    day_count=text(),
    par=number(),
    price=number(),
    market_value=number(),
    model_value=number(),
    add_on=number(),
    yield_to_maturity=number(nullable=True),
    duration=number(),
)
ASSUMPTIONS = table(level=text("warning", "inference"), text=text())
SPREAD_CAPITAL = table(["regime", "id"], regime=_REGIME, id=text(), capital=number())
SPREAD_FACTORS = table(
    ["id"],
    id=text(),
    credit_quality=text(),
    market_value=number(),
    duration=number(),
    qis5=number(),
    article_176=number(),
)
MARKET_CAPITAL = table(
    ["regime", "risk"],
    regime=_REGIME,
    shock=text("up", "down"),
    risk=text(),
    capital=number(),
    regulation=text("QIS5", "2015/35", "2026/269"),
)
CLASSES = table(["asset_class"], asset_class=text(), market_value=number())
PATHS = table(
    scenario=integer(),
    month=integer(),
    assets=number(),
    liabilities=number(),
    surplus=number(),
    liabilities_paid=number(),
    **_GAINS,
)
OUTCOMES = table(["scenario"], scenario=integer(), loss=number(), liability_loss=number(), **_GAINS)
CLASS_RETURNS = table(scenario=integer(), asset_class=text(), total_return=number())
MOVES = table(
    first_scenario=integer(),
    from_rating=text(),
    to_rating=text(),
    simulated=integer(),
    expected=number(),
    squared_gaps=number(),
)
TAIL_SHARES = table(
    first_scenario=integer(), position=integer(), risk=text(*_RISKS), var=number(), tvar=number()
)
RISK = table(
    ["risk", "measure"],
    risk=text("total", "credit", *_RISKS),
    measure=text("mean", "var", "tvar"),
    value=number(),
    lower=number(nullable=True),
    upper=number(nullable=True),
)
ALLOCATION = table(
    by=text("risk", "rating", "sector", "holding"),
    name=text(),
    market_value=number(nullable=True),
    var=number(),
    tvar=number(),
)
MIGRATIONS = table(
    ["from_rating", "to_rating"],
    from_rating=text(),
    to_rating=text(),
    simulated=number(),
    expected=number(),
    standard_error=number(),
)
PERCENTILES = table(
    ["month", "level"], month=integer(), level=number(), assets=number(), surplus=number()
)
FRONTIER = table(
    ["matrix", "point"],
    matrix=_MATRIX,
    point=integer(),
    expected_return=number(),
    tvar=number(),
    stochastic_tvar=number(),
)
FRONTIER_WEIGHTS = table(
    ["matrix", "point", "asset_class"],
    matrix=_MATRIX,
    point=integer(),
    asset_class=text(),
    weight=number(),
)
