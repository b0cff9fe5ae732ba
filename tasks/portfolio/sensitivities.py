"""The step that measures how far each assumption moves the portfolio's VaR."""

from functools import partial
from typing import Any, NamedTuple

from creditesg.common.frames import rows
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio.economy import RISK_FREE
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.sensitivities import (
    AS_RUN,
    ASSUMPTIONS,
    MOST_SCENARIOS,
    longest_step,
    one_grade_lower,
    sensitivity_table,
    varied_losses,
)
from schemas.bonds.tables import Bonds
from schemas.portfolio import (
    PortfolioHoldings,
    PortfolioSensitivities,
    PortfolioVariedLosses,
    ProjectionSettings,
)
from tasks.portfolio.simulate import Sources, assemble

_CHUNK = 2500
_MEASURES = {"var": "the mean of the losses nearest to VaR", "tvar": "TVaR"}


class Sensitivities(NamedTuple):
    portfolio_sensitivities: PortfolioSensitivities
    portfolio_varied_losses: Parts[PortfolioVariedLosses]


@step("simulate.portfolio_sensitivities")
def sensitivities(
    context: StepContext,
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    count: int,
    level: float,
    bonds: Bonds,
    unrated: str,
    risk_free: tuple[str, ...],
) -> Sensitivities:
    """Run the same scenarios with each assumption made worse in turn, and measure VaR again."""
    holdings, regraded = sources.holdings, None
    if (holdings["rating"].isna() & (holdings["state"] != RISK_FREE)).any():
        day, economy = sources.as_of["as_of"].iloc[0].date(), assemble(sources, settings, seed)[1]
        lower = one_grade_lower(unrated)
        table, _ = price_holdings(
            bonds, day, economy, lower, risk_free, treasury_given=sources.market.has_given_curve
        )
        regraded = sources._replace(holdings=PortfolioHoldings(table))
    losses = partial(_losses, sources, regraded, settings, seed)
    parts = context.map_parts(losses, min(count, MOST_SCENARIOS), _CHUNK)["portfolio_varied_losses"]
    table = sensitivity_table(parts.to_pandas(), level)
    steps = f"in {longest_step(settings.months)}-month steps"
    for measure, what in _MEASURES.items():
        found = {
            row.assumption: context.derive(
                f"portfolio.{measure}_if.{row.assumption}",
                getattr(row, measure),
                method=f"{what}, {steps}, with "
                + (
                    "no assumption changed"
                    if row.assumption == AS_RUN
                    else f"one change: {ASSUMPTIONS[row.assumption].change.lower()}"
                ),
                rows=[Rows("portfolio_varied_losses", {"assumption": [row.assumption]})],
                level=Setting("portfolio.level", level),
            )
            for row in rows(table)
        }
        for row in rows(table[1:]):
            context.derive(
                f"portfolio.{measure}_change.{row.assumption}",
                getattr(row, f"{measure}_change"),
                formula="changed - unchanged",
                changed=found[row.assumption],
                unchanged=found[AS_RUN],
            )
    return Sensitivities(PortfolioSensitivities(table), parts)


def _losses(
    sources: Sources,
    regraded: Sources | None,
    settings: ProjectionSettings,
    seed: int,
    chunk: range,
) -> dict[str, Any]:
    book = None if regraded is None else assemble(regraded, settings, seed)[0].book
    return {
        "portfolio_varied_losses": varied_losses(*assemble(sources, settings, seed), book, chunk)
    }
