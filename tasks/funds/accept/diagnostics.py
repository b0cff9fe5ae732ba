"""Residual tests and backtests of the fund model."""

from datetime import date

from creditesg.common.frames import groups, rows
from creditesg.common.months import by_month
from creditesg.common.parameters import values_of
from creditesg.funds.bond_fund import LogSpreadProcess, declared_by
from creditesg.funds.diagnostics import backtest_subject, spread_residuals
from creditesg.funds.method import SpreadMethod
from creditesg.funds.model import values_by_fund
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, SpreadParameters, Targets
from schemas.inputs.tables import FundSpreadHistory
from tasks.acceptance.diagnostics import Diagnostics, diagnosis


@step("accept.diagnostics")
def diagnostics(
    context: StepContext,
    history: FundSpreadHistory,
    spread_parameters: SpreadParameters,
    academy: Academy,
    targets: Targets,
    like: dict[str, str],
    method: SpreadMethod,
    backtest_from: date | None,
) -> Diagnostics:
    """Test the residuals of each fund that has a history, and backtest its spread."""
    adjusted, published = values_by_fund(rows(spread_parameters)), values_by_fund(rows(academy))
    target_spreads = targets.set_index("fund")["spread"]
    residuals, subjects = [], []
    sources: dict[str, list[Number | Rows]] = {}
    for fund, observed in groups(history, "fund"):
        spreads = by_month(observed, "fund", "spread")
        process = LogSpreadProcess(**declared_by(LogSpreadProcess, adjusted[fund]))
        residuals.append(spread_residuals(spreads, process))
        subjects.append(
            backtest_subject(spreads, process, published[like[fund]], target_spreads[fund], method)
        )
        numbers = values_of(process) | {"history": len(observed)}
        sources[fund] = [Number(f"{fund}.{key}", value) for key, value in numbers.items()]
    return diagnosis(context, residuals, subjects, backtest_from, sources)
