"""The page of the names that a criteria file may bound."""

from collections.abc import Iterator

from creditesg.acceptance.criteria import CRITERIA
from creditesg.acceptance.market_statistics import MARKET_STATISTICS
from docs.generate.markdown import table

_OPENING = """# Names of criteria

A [criteria file](input-files.md#criteria-files) may bound any name on this page.
[Criteria and verdicts](../methods/criteria.md) gives the Academy's bounds, and says what a pass
proves."""


def blocks() -> Iterator[str]:
    yield _OPENING
    yield "## Funds"
    rows = [(f"`{name}`", each.title, each.description) for name, each in CRITERIA.items()]
    yield table(("criterion", "in the report", "measures"), rows)
    yield "## Rates and equity"
    yield "Every run reports these in `market_statistics`. They have no bounds unless you set some."
    rows = [(f"`{name}`", each.description) for name, each in MARKET_STATISTICS.items()]
    yield table(("statistic", "measures"), rows)
