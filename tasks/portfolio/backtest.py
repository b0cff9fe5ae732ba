"""The portfolio's backtest: its loss in each past year, the VaR beside it, and the verdict."""

import math
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from creditesg.acceptance.criteria import Verdict
from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS
from creditesg.lineage.derivation import Between, Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.market.model import Market
from creditesg.market.normal_rates import NormalRates, curve_changes
from creditesg.market.source import source_for_horizon
from creditesg.migration.checks import Check
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.one_year import index_changes
from creditesg.portfolio.backtest.exceedances import (
    CONFIDENCE,
    FEWEST_YEARS,
    exceedance_counts,
    worst_ranks,
)
from creditesg.portfolio.backtest.replay import YEAR, Replay
from creditesg.portfolio.backtest.years import PastYears, backtest_years
from creditesg.portfolio.report.backtest import backtest_section
from creditesg.report.html import sections_table
from schemas.funds import FundConfig, Targets
from schemas.inputs.tables import TreasuryHistory
from schemas.portfolio import BacktestCounts, BacktestYears, PortfolioClasses, ProjectionSettings
from schemas.report import Sections
from tasks.migration.tables import Histories, index_history, rated_funds
from tasks.portfolio.simulate import Sources, assemble

_CRITERION = "var_exceedances"


class History(NamedTuple):
    """With the `funds` and their `targets`, which say what a history by fund is of."""

    treasury: TreasuryHistory
    spreads: Histories
    funds: dict[str, FundConfig]
    targets: Targets


class Backtested(NamedTuple):
    backtest: BacktestYears
    backtest_counts: BacktestCounts


@step("accept.backtest")
def backtest(
    context: StepContext,
    sources: Sources,
    settings: ProjectionSettings,
    history: History,
    level: float,
    seed: int,
    one_year_spreads: bool,
    fitted_copula: bool,
) -> Backtested:
    """Put the portfolio through each past year, and count the losses that exceed its VaR."""
    portfolio, economy = assemble(sources, settings, seed)
    replay = Replay(portfolio, source_for_horizon(economy.market, YEAR), economy.model)
    past, behind = _past_years(context, replay, history)
    if past.starts.empty:
        context.infer("The portfolio has no backtest, as the history holds no whole year.")
        return Backtested(BacktestYears(pd.DataFrame()), BacktestCounts(pd.DataFrame()))
    reason = _why_no_refit(replay, past, one_year_spreads, fitted_copula)
    years = backtest_years(replay, past, level, seed, refit=not reason)
    years["rank"] = worst_ranks(years)
    if not reason and years["fitted_to"].count() < FEWEST_YEARS:
        needed = HISTORY_YEARS + FEWEST_YEARS // YEAR + 1
        reason = f"a test on earlier data alone takes {needed} years of history"
    counts = exceedance_counts(years, level).assign(moves=" and ".join(past.known), reason=reason)
    _record(context, years, counts, level, behind)
    for row in rows(counts[counts["exceeded"] > counts["allowed"]].query("parameters == 'today'")):
        context.warn(
            f"The portfolio's losses in {row.exceeded} of {row.years} past years exceed the VaR of "
            f"today's model, where {row.allowed:.0f} are allowed. See portfolio_backtest"
            + (f"; {reason}." if reason else "."),
            "portfolio.var",
        )
    return Backtested(BacktestYears(years), BacktestCounts(counts))


def _past_years(
    context: StepContext, replay: Replay, history: History
) -> tuple[PastYears, list[Rows]]:
    """The risks that can be tested, and the rows of their history."""
    past, tables = PastYears(curve_changes(history.treasury)), {"rates": "treasury_history"}
    rated, curves = replay.portfolio.book.state.any(), replay.spread_curves
    if rated and not all(table.empty for table in history.spreads):
        funds = rated_funds(history.funds, history.targets)
        try:
            indices, tables["spreads"] = index_history(
                context, history.spreads, curves.ratings, funds
            )
            past = replace(past, spreads=index_changes(indices, curves), indices=indices.funds)
        except InputError as error:
            context.caveat(f"The portfolio's backtest cannot use the spread history. {error}")
    # A short history of one risk is not to cut short a long one of the other.
    longest = max(map(len, past.known.values()))
    fewest = FEWEST_YEARLY_CHANGES if longest >= FEWEST_YEARLY_CHANGES else 1
    kept = {risk: changes for risk, changes in past.known.items() if len(changes) >= fewest}
    for risk, key in {"rates": "inputs.yields", "spreads": "inputs.oas"}.items():
        if kept and risk not in kept and (rated or risk == "rates"):
            context.caveat(
                f"The portfolio's backtest holds {risk} still, and so does not test their risk. "
                f"Give {HISTORY_YEARS} years of them or more in {key}."
            )
    past = replace(past, rates=kept.get("rates"), spreads=kept.get("spreads"))
    return past, [Rows(tables[risk]) for risk in kept]


def _why_no_refit(
    replay: Replay, past: PastYears, one_year_spreads: bool, fitted_copula: bool
) -> str:
    market, needs = replay.market, []
    normal = isinstance(market, Market) and isinstance(market.treasury, NormalRates)
    if "rates" in past.known and not normal:
        needs.append('market.treasury = "normal" and no supplied scenarios')
    if "spreads" in past.known and not (
        one_year_spreads and isinstance(replay.model, ModulatedModel)
    ):
        needs.append('migration.target = "one_year" on the model modulated or jlt_cir')
    if len(past.known) > 1 and fitted_copula:
        needs.append("market.fit = false, as that fit takes the whole history")
    return f"a VaR from earlier data alone needs {', and '.join(needs)}" if needs else ""


def _record(
    context: StepContext,
    years: pd.DataFrame,
    counts: pd.DataFrame,
    level: float,
    behind: list[Rows],
) -> None:
    setting = Setting("portfolio.level", level)
    for year in rows(years.dropna(subset="rank")):
        name, start = f"portfolio.backtest.worst_{year.rank:.0f}", f"{year.start:%Y-%m-%d}"
        ends = [start, f"{year.end:%Y-%m-%d}"]
        context.derive(
            f"{name}.loss",
            year.loss,
            method=f"the fall in surplus if today's curves move as from {' to '.join(ends)}",
            rows=[Rows(each.table, {"date": Between(*ends)}) for each in behind] + [Rows("bonds")],
        )
        fitted = "today" if pd.isna(year.fitted_to) else f"to history up to {year.fitted_to:%Y-%m}"
        context.derive(
            f"{name}.var",
            year.var,
            method=f"the quantile of that fall, over the moves of the model as fitted {fitted}",
            rows=[*behind, Rows("bonds")],
            level=setting,
        )
    for var in years.loc[years["fitted_to"].isna(), "var"][:1]:
        method = "the quantile of the fall in surplus, over today's model's moves of these risks"
        used = [*behind, Rows("bonds")]
        context.derive("portfolio.backtest.today.var", var, method=method, rows=used, level=setting)
    for row in rows(counts):
        name, table = f"portfolio.backtest.{row.parameters}", [Rows("portfolio_backtest")]
        method = "the count of the past years that are set against this VaR"
        size = context.derive(f"{name}.years", row.years, method=method, rows=table)
        method = "the count of those years whose loss is over the VaR"
        context.derive(f"{name}.exceeded", row.exceeded, method=method, rows=table + behind)
        terms: dict[str, Term] = {"years": size, "level": setting}
        context.derive(f"{name}.expected", row.expected, formula="years * (1 - level)", terms=terms)
        if not math.isnan(row.allowed):
            method = (
                f"12 times the {CONFIDENCE:.0%} point of a binomial count, in years / 12 trials "
                "rounded up, each with a chance of 1 - level"
            )
            context.derive(f"{name}.allowed", row.allowed, method=method, terms=terms)


def exceedance_verdicts(
    context: StepContext, counts: BacktestCounts | None, subject: str
) -> list[Verdict]:
    """On the count from earlier data alone. With no past year there is none."""
    if counts is None or counts.empty:
        return []
    *_, count = rows(counts)
    if count.reason:
        return [Check(_CRITERION, "independent").not_assessed(subject, count.reason)]
    counted = Number("portfolio.backtest.earlier.exceeded", count.exceeded)
    context.derive(f"portfolio.{_CRITERION}", count.exceeded, formula="count", count=counted)
    verdict = Check(_CRITERION, "independent", upper=count.allowed).judge(subject, count.exceeded)
    tested = f"of {count.years} overlapping years of {count.moves}, listed in portfolio_backtest"
    return [replace(verdict, reason=", ".join(filter(None, [verdict.reason, tested])))]


@step("publish.portfolio_backtest", output="portfolio_backtest_sections")
def sections(
    context: StepContext, tested: Backtested, classes: PortfolioClasses, level: float
) -> Sections:
    """Write the report's section on the backtest, if there is one."""
    if tested.backtest.empty:
        return Sections(sections_table())
    return Sections(sections_table(backtest_section(*tested, level, classes["market_value"].sum())))
