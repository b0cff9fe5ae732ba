"""The page of the names of criteria."""

from collections.abc import Iterator

from creditesg.acceptance.criteria import CRITERIA
from creditesg.acceptance.market_statistics import MARKET_STATISTICS
from creditesg.acceptance.verdict_text import criterion_title
from creditesg.migration import checks as migration_checks
from creditesg.portfolio import checks as portfolio_checks
from docs.generate.markdown import table

_OPENING = """# Names of criteria

A [criteria file](input-files.md#criteria-files) may bound any name in the first two tables.
[Criteria and verdicts](../methods/criteria.md) gives the Academy's bounds, and says what a pass
proves."""
_MODELS = """These are the checks on [migration models](../methods/migration.md) and
[portfolios](../methods/portfolio.md). A portfolio's backtest adds `var_exceedances`."""


def blocks() -> Iterator[str]:
    yield _OPENING
    yield "## Funds"
    rows = [(f"`{name}`", each.title, each.description) for name, each in CRITERIA.items()]
    yield table(("criterion", "in the report", "measures"), rows)
    yield "## Rates and equity"
    yield "Every run reports these in `market_statistics`. They have no bounds unless you set some."
    rows = [(f"`{name}`", each.description) for name, each in MARKET_STATISTICS.items()]
    yield table(("statistic", "measures"), rows)
    yield "## Models"
    yield _MODELS
    declared = [*vars(migration_checks).values(), *vars(portfolio_checks).values()]
    names = [each.criterion for each in declared if isinstance(each, migration_checks.Check)]
    rows = [(f"`{name}`", criterion_title(name)) for name in names]
    yield table(("criterion", "in the report"), rows)
