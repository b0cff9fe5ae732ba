"""The spreads from which scenarios start."""

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.months import last_whole_month, month_numbers
from creditesg.funds.published import ACADEMY_DATA_END
from creditesg.lineage.derivation import Number, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import FundConfig, SpreadParameters, StartSpreads
from schemas.inputs.tables import AsOf, FundSpreadHistory, Vm20Current
from tasks.funds.calibrate.targets import table_mean

_EXAMPLE_STARTS = (0.0048, 0.0084, 0.0138, 0.0358)


@step("calibrate.start_spreads")
def start_spreads(
    context: StepContext,
    history: FundSpreadHistory,
    vm20_current: Vm20Current,
    spread_parameters: SpreadParameters,
    as_of: AsOf,
    funds: dict[str, FundConfig],
    given: dict[str, float],
    start_from: str | None,
) -> StartSpreads:
    """Months -2 to 0, since the first costs depend on the spreads just before the start."""
    values = spread_parameters.set_index(["fund", "parameter"])["value"]
    rows = []
    for name, fund in funds.items():
        own = history[history["fund"] == name].sort_values("date")
        at_hand = {"history": len(own), "vm20_current": len(vm20_current), "target": 1}
        source = "config" if name in given else start_from or next(filter(at_hand.get, at_hand))
        if not at_hand.get(source, 1):
            raise InputError(
                f'simulation.start_from is "{source}", but the inputs give none for {name}. '
                f"Add it, or set simulation.start_spreads.{name}."
            )
        number, earlier = f"{name}.start_spread", {}
        if source == "config":
            setting = Setting(f"simulation.start_spreads.{name}", given[name])
            start = context.derive(number, given[name], formula="setting", setting=setting)
            _warn_of_overriding(
                context, number, start_from, vm20_current, as_of["as_of"].iloc[0], start.value
            )
            if len(own) and abs(own["spread"].iloc[-1] - start.value) > 1e-4:
                context.warn(
                    f"{name} starts at the config's {start.value * 1e4:.0f} bp, not at the "
                    f"history's {own['spread'].iloc[-1] * 1e4:.0f} bp.",
                    number,
                )
        elif source == "history":
            start = _latest(context, name, own, as_of["as_of"].iloc[0])
            months = month_numbers(own["date"])
            earlier = dict(zip(months - months[-1], own["spread"], strict=True))
        elif source == "vm20_current":
            start = table_mean(context, vm20_current, "vm20_current", name, fund, "start_spread")
        else:
            target = Number(f"{name}.target_spread", values[name, "target_spread"])
            start = context.derive(number, target.value, formula="target", target=target)
            context.infer(f"{name} starts at its target, {start.value * 1e4:.0f} bp.", number)
        if start.value > (cap := values[name, "max_spread"]):
            raise InputError(
                f"{name} would start at {start.value * 1e4:.0f} bp, above its cap of "
                f"{cap * 1e4:.0f} bp. Check simulation.start_spreads.{name}, which is a decimal."
            )
        rows += [(name, month, earlier.get(month, start.value), source) for month in (-2, -1, 0)]
    return StartSpreads(pd.DataFrame(rows, columns=list(StartSpreads.schema.columns)))


def _warn_of_overriding(
    context: StepContext,
    number: str,
    start_from: str | None,
    vm20_current: pd.DataFrame,
    as_of: pd.Timestamp,
    spread: float,
) -> None:
    """A fixed start left in a config must not pass for this quarter's market."""
    if start_from or len(vm20_current):
        passed_over = "simulation.start_from" if start_from else "inputs.vm20_current"
        context.warn(f"simulation.start_spreads is used ahead of {passed_over}.", number)
    if spread in _EXAMPLE_STARTS and as_of != pd.Timestamp(ACADEMY_DATA_END):
        context.warn(
            f"simulation.start_spreads holds the bundled example's figures, which are for "
            f"{ACADEMY_DATA_END}, though as_of is {as_of:%Y-%m-%d}. Replace or delete them.",
            number,
        )


def _latest(context: StepContext, fund: str, own: pd.DataFrame, as_of: pd.Timestamp) -> Number:
    name, last = f"{fund}.start_spread", own["date"].iloc[-1]
    if month_numbers(own["date"])[-1] < last_whole_month(as_of):
        context.warn(f"{fund} starts from {last:%Y-%m-%d}, though as_of is {as_of:%Y-%m-%d}.", name)
    return context.derive(
        name,
        own["spread"].iloc[-1],
        method=f"the history's spread at {last:%Y-%m-%d}",
        history=Number(f"{fund}.history", len(own)),
    )
