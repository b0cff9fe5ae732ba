"""Nobody reads the warnings of an unattended run in time, so there stale data stops it.

The funds' own histories need nothing here: a stale one stops any run.
"""

from collections.abc import Callable, Iterator

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.engine import Engine
from creditesg.lineage.records import StepRecord
from creditesg.market.start_curve import last_whole_curve
from flows.runs.runner import Orchestrator
from schemas.config.root import Config


def with_freshness_check(orchestrate: Orchestrator, config: Config) -> Orchestrator:
    as_of = pd.Period(config.as_of, "M")

    def checking(engine: Engine, on_step: Callable[[StepRecord], None]) -> None:
        def check(step: StepRecord) -> None:
            on_step(step)
            for what, day in _latest_dates(step, engine.workspace.artifacts, config):
                if (as_of - day.to_period("M")).n > config.validation.max_stale_months:
                    raise InputError(
                        f"{what} is of {day:%Y-%m-%d}, and as_of is {config.as_of}. Bring it up to "
                        "date, or raise validation.max_stale_months."
                    )

        orchestrate(engine, check)

    return checking


def _latest_dates(
    step: StepRecord, store: ArtifactStore, config: Config
) -> Iterator[tuple[str, pd.Timestamp]]:
    """Of what the step read, whatever scenarios start from or aim at."""
    market = config.market
    starts_from_history = isinstance(market.treasury, str) and not market.start_curve
    curves = step.outputs.get("treasury_history")
    if curves and starts_from_history and (day := last_whole_curve(store.frame(curves))):
        yield "The last whole Treasury curve", day
    if "rating_history" in step.outputs and (config.migration or config.cost_of_capital):
        ends = store.frame(step.outputs["rating_history"]).groupby("rating")["date"].max()
        yield from ((f"The last {rating} spread", day) for rating, day in ends.items())
    for key in ("vm20", "vm20_current"):
        if (dates := step.outputs.get(f"{key}_dates")) and getattr(config.inputs, key):
            for row in store.frame(dates).itertuples():
                yield f"{row.title}: the VM-20 table", row.date
