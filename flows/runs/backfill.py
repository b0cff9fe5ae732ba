"""A run for each of a range of past quarters, and the page that sets them side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from creditesg.acceptance.verdict_text import plain_names
from creditesg.common.errors import InputError
from creditesg.common.quarters import PLACEHOLDER, Quarter
from creditesg.lineage.content import json_hash
from creditesg.lineage.engine import Engine
from creditesg.lineage.runs import Run, find_run
from creditesg.lineage.workspace import Workspace
from creditesg.report.backfill import FIGURE_COLUMNS, QuarterSummary, backfill_page
from creditesg.report.csv_text import csv_text
from creditesg.report.data_checks import notices
from flows.runs.input_files import InputFinder
from flows.runs.outcome import Outcome
from flows.runs.outcome_text import print_warnings
from flows.runs.preparation import prepare
from flows.terminal import SCREEN, say
from schemas.config.loading import LoadedConfig
from schemas.inputs.config import TABLE_INPUTS


@dataclass(frozen=True)
class QuarterResult:
    """With no `outcome`, `refusal` says why the quarter's run could not start."""

    quarter: Quarter
    outcome: Outcome | None
    refusal: str = ""

    @property
    def run_id(self) -> str:
        return self.outcome.run_id if self.outcome else ""

    @property
    def status(self) -> str:
        return self.outcome.status if self.outcome else "failed"

    @property
    def error(self) -> str:
        return self.outcome.error if self.outcome else self.refusal

    @property
    def reason(self) -> str:
        if self.error or not self.outcome:
            return self.error
        if not self.outcome.failures:
            return self.outcome.summary
        return " | ".join([*self.outcome.failures, self.scope_text])

    @property
    def scope_text(self) -> str:
        return self.outcome.scope.text if self.outcome and self.outcome.scope else ""

    @property
    def exit_code(self) -> int:
        return self.outcome.exit_code if self.outcome else 2

    def to_json(self) -> dict[str, Any]:
        report = self.outcome and self.outcome.report
        return {
            "quarter": str(self.quarter),
            "run_id": self.run_id or None,
            "status": self.status,
            "scope": self.outcome and self.outcome.to_json()["scope"],
            "report": str(report) if report else None,
            "error": self.error or None,
        }


@dataclass(frozen=True)
class Backfill:
    report: Path
    quarters: list[QuarterResult]


def quarters_to_run(loaded: LoadedConfig, first: str, last: str | None) -> list[Quarter]:
    latest = Quarter.ended_before(date.today())
    start, end = Quarter.parse(first), Quarter.parse(last) if last else latest
    if max(start, end) > latest:
        raise InputError(
            f"{max(start, end)} has not ended. The latest quarter that has is {latest}."
        )
    if start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    inputs = loaded.config.inputs
    if not (inputs.oas or inputs.yields or inputs.vm20 or inputs.vm20_current):
        raise InputError(
            "The config names no history and no VM-20 table, so every quarter would come out the "
            "same. Name a config that sets inputs.oas."
        )
    return start.through(end)


def as_at(loaded: LoadedConfig, quarter: Quarter) -> LoadedConfig:
    """The config without what belongs to a later date: its start spreads and a named baseline.

    "approved" can stay, as it never chooses a run dated after the new one.
    """
    settings: dict[str, object] = {"as_of": quarter.end}
    if loaded.config.simulation.start_spreads:
        settings["simulation.start_spreads"] = {}
    if loaded.config.validation.baseline not in ("approved", "none"):
        settings["validation.baseline"] = "none"
    return loaded.overridden(settings)


def run_quarters(
    workspace: Workspace,
    loaded: LoadedConfig,
    quarters: Sequence[Quarter],
    carry_out: Callable[[Engine], Outcome],
) -> list[QuarterResult]:
    """A quarter that fails does not stop the rest."""
    for warning in _warnings(loaded):
        say(f"warning: {warning}")
    answers: dict[str, bytes | InputError] = {}
    results = []
    for position, quarter in enumerate(quarters, 1):
        say(f"\n{quarter}, {position} of {len(quarters)}")
        SCREEN.doing("storing the input files")
        try:
            dated = as_at(loaded, quarter)
            find = InputFinder(workspace, dated.config, dated.folder, True, answers)
            engine = prepare(workspace, dated, find=find)
        except InputError as error:
            result = QuarterResult(quarter, None, str(error))
        else:
            result = QuarterResult(quarter, carry_out(engine))
            if result.outcome:
                print_warnings(result.outcome)
        say(f"{quarter} {result.status.replace('_', ' ').upper()}: {result.reason}")
        results.append(result)
    return results


def publish(workspace: Workspace, loaded: LoadedConfig, results: Sequence[QuarterResult]) -> Path:
    """Write the page, and its figures as CSV. Gives the page's path."""
    summaries, rows, notes = [], [], []
    for result in results:
        outcome = result.outcome
        run = find_run(workspace, result.run_id) if outcome else None
        summaries.append(
            QuarterSummary(
                result.quarter,
                result.run_id,
                result.status,
                result.error,
                outcome.failures if outcome else (),
                run.warnings if run else (),
                result.scope_text,
            )
        )
        if run:
            notes += run.notes
            head = (str(result.quarter), run.run_id, result.status)
            rows += [(*head, *figure) for figure in _figures(run, result.quarter)]
    figures = pd.DataFrame(rows, columns=FIGURE_COLUMNS)
    runs = json_hash([result.run_id for result in results])[:6]
    folder = workspace.report_folder(f"backfill-{results[0].quarter}-{results[-1].quarter}-{runs}")
    folder.mkdir(parents=True, exist_ok=True)
    if rows:
        (folder / "backfill.csv").write_bytes(csv_text(figures).encode())
    page = folder / "backfill.html"
    told = [*notices(notes), *_warnings(loaded)]
    page.write_bytes(backfill_page(summaries, figures, told, plain_names()).encode())
    return page


def _figures(run: Run, quarter: Quarter) -> Iterator[tuple[str, str, float, str]]:
    """`fund, figure, value, source`, as far as the run got."""
    if "history" in run.artifacts:
        history = run.table("history")
        for row in history[history["date"] == pd.Timestamp(quarter.end)].itertuples():
            yield row.fund, "spread", row.spread, "history"
    if "estimates" in run.artifacts:
        for row in run.table("estimates").query("parameter != 'max_spread'").itertuples():
            yield row.fund, f"fitted_{row.parameter}", row.value, row.source
    if "parameters" in run.artifacts:
        for row in run.table("parameters").itertuples():
            yield row.fund, row.parameter, row.value, "calibrated"


def _warnings(loaded: LoadedConfig) -> Iterator[str]:
    config = loaded.config
    if config.simulation.start_spreads:
        yield "simulation.start_spreads is ignored: each quarter starts from its own data."
    if config.market.start_curve:
        yield (
            "Every quarter starts from the Treasury curve in market.start_curve. Remove it, and "
            "give inputs.yields, to start each from its own."
        )
    patterns = {name: config.inputs.files(each) for name, each in TABLE_INPUTS.items()}
    unset = (each for name, each in TABLE_INPUTS.items() if not patterns[name])
    if bundled := [each.stand_in.in_short for each in unset if each.stand_in]:
        yield f"Every quarter uses the bundled {' and '.join(bundled)}, which may be hindsight."
    if fixed := _same_each_quarter(patterns):
        yield (
            f"Every quarter reads the same files for {fixed}. Unless they hold a sheet for each "
            f"date, put {PLACEHOLDER} in their paths to keep hindsight out."
        )
    priced = {
        "portfolio.holdings": config.portfolio.holdings if config.portfolio else (),
        "ppa.bonds": config.ppa.bonds if config.ppa else (),
        "cost_of_capital.assets": config.cost_of_capital.assets if config.cost_of_capital else (),
    }
    if fixed := _same_each_quarter(priced):
        yield (
            f"Every quarter takes the same bonds and prices for its own, from {fixed}. Put "
            f"{PLACEHOLDER} in the path to give each its list."
        )


def _same_each_quarter(patterns: Mapping[str, Sequence[str]]) -> str:
    fixed = (key for key, paths in patterns.items() if paths and PLACEHOLDER not in "".join(paths))
    return ", ".join(fixed)
