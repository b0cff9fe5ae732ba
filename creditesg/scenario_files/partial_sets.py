"""Measuring someone else's set, in which each fund may have spreads, returns, both or neither."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from creditesg.acceptance.criteria import CRITERIA, STATISTICS
from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import QUANTITIES, Statistic
from creditesg.common.scenarios import ScenarioBatch
from creditesg.scenario_files.layouts import fund_names
from creditesg.scenario_files.reading.time_steps import STEP_NAMES

# The quantity and the fund of each series that a set holds.
Held = Collection[tuple[str, str]]


def measure_by_quantity(batches: Iterable[ScenarioBatch], held: Held) -> dict[str, Measurements]:
    """No criterion mixes spreads with returns, so each is measured on the funds that have it."""
    measured: dict[str, Measurements] = {}
    for batch in batches:
        for quantity in QUANTITIES:
            if funds := [fund for fund in batch.funds if (quantity, fund) in held]:
                more = Measurements.of(_only(batch, quantity, funds))
                measured[quantity] = measured[quantity] + more if quantity in measured else more
    return measured


def quantity_of(statistic: str) -> str:
    """The rows that give the set's size are of no quantity, and go with the spreads."""
    return STATISTICS[statistic].quantity if statistic in STATISTICS else "spread"


def unmeasured_statistics(funds: Collection[str], held: Held, step: int) -> Iterator[Statistic]:
    """Every criterion's statistic with no value, and the reason that holds if it gets none.

    `step` is in months.
    """
    coarse = step > 1 and f"the files step by a {STEP_NAMES[step]}, and the criteria need months"
    for criterion, declared in CRITERIA.items():
        for fund in declared.applies_to(funds):
            yield Statistic(criterion, fund, reason=coarse or _missing(criterion, fund, held))


def _only(batch: ScenarioBatch, quantity: str, funds: list[str]) -> ScenarioBatch:
    cube = getattr(batch, quantity)[:, [batch.funds.index(fund) for fund in funds]]
    spread, excess = (cube, None) if quantity == "spread" else (None, cube)
    return replace(batch, funds=tuple(funds), spread=spread, excess_return=excess)


def _missing(criterion: str, fund: str, held: Held) -> str:
    quantity = quantity_of(criterion)
    if quantity == "spread" or ("total_return", fund) not in held:
        of_others = any(kind == quantity for kind, _ in held)
        return f"the files hold no {quantity.replace('_', ' ')}s" + f" for {fund}" * of_others
    names = fund_names(fund)
    return (
        f"the files hold the total return of {fund}, but no government fund of its maturity to "
        f"take from it ({names.airg_government} or {names.goes_government}); one of another "
        "maturity would leave a term premium in the excess return"
    )
