"""The spreads from which the funds start, and what they should average in the long run."""

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.months import last_whole_month, month_numbers
from creditesg.funds.published import ACADEMY_DATA_END, PUBLISHED_START
from creditesg.funds.vm20 import mean_of_cells, ratings_between
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import CostEstimates, FundConfig, SpreadParameters, StartSpreads, Targets
from schemas.inputs.tables import AsOf, FundSpreadHistory, Vm20, Vm20Current


@step("calibrate.targets")
def targets(
    context: StepContext, vm20: Vm20, cost_fit: CostEstimates, funds: dict[str, FundConfig]
) -> Targets:
    """Set each fund's long-run spread from VM-20, and the excess return that it should keep."""
    shares = cost_fit[cost_fit["parameter"] == "excess_share"].set_index("fund")["value"]
    table = []
    for name, fund in funds.items():
        spread = table_mean(context, vm20, "vm20", name, fund, "target_spread")
        excess = context.derive(
            f"{name}.target_excess_return",
            spread.value * shares[name],
            formula="target_spread * excess_share",
            target_spread=spread,
            excess_share=Number(f"{name}.excess_share", shares[name]),
        )
        table.append((name, spread.value, excess.value))
    return Targets(pd.DataFrame(table, columns=["fund", "spread", "excess_return"]))


def table_mean(
    context: StepContext,
    table: Vm20 | Vm20Current,
    artifact: str,
    name: str,
    fund: FundConfig,
    what: str,
) -> Number:
    """The mean of a VM-20 table over a fund's ratings and lives."""
    best, worst = fund.ratings
    shortest, longest = fund.lives
    ratings, lives = ratings_between(best, worst), range(shortest, longest + 1)
    remedy = (
        "Give both the investment grade table and the one below it, "
        "with every cell filled, and run again."
    )
    return context.derive(
        f"{name}.{what}",
        mean_of_cells(table, "spread", ratings, lives, f"inputs.{artifact}: {name}", remedy),
        method=f"mean of {len(ratings) * len(lives)} cells: {best} to {worst}, "
        f"lives {shortest} to {longest}",
        rows=[Rows(artifact, {"rating": ratings, "wal": Between(shortest, longest)})],
        ratings=Setting(f"funds.{name}.ratings", list(fund.ratings)),
        lives=Setting(f"funds.{name}.lives", list(fund.lives)),
    )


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
    """Choose each fund's spreads in months -2 to 0, on which its first costs depend."""
    values = spread_parameters.set_index(["fund", "parameter"])["value"]
    rows = []
    for name, fund in funds.items():
        past = FundSpreadHistory(history[history["fund"] == name].sort_values("date"))
        available = {"history": len(past), "vm20_current": len(vm20_current), "target": 1}
        source = "config" if name in given else start_from or next(filter(available.get, available))
        if not available.get(source, 1):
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
            if len(past) and abs(past["spread"].iloc[-1] - start.value) > 1e-4:
                context.warn(
                    f"{name} starts at the config's {start.value * 1e4:.0f} bp, not at the "
                    f"history's {past['spread'].iloc[-1] * 1e4:.0f} bp.",
                    number,
                )
        elif source == "history":
            start = _latest(context, name, past, as_of["as_of"].iloc[0])
            months = month_numbers(past["date"])
            earlier = dict(zip(months - months[-1], past["spread"], strict=True))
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
    vm20_current: Vm20Current,
    as_of: pd.Timestamp,
    spread: float,
) -> None:
    """A fixed start left in a config must not pass for this quarter's market."""
    if start_from or len(vm20_current):
        unused = "simulation.start_from" if start_from else "inputs.vm20_current"
        context.caveat(f"simulation.start_spreads is used ahead of {unused}.", number)
    if spread in PUBLISHED_START.values() and as_of != pd.Timestamp(ACADEMY_DATA_END):
        context.warn(
            f"simulation.start_spreads holds the bundled example's figures, which are for "
            f"{ACADEMY_DATA_END}, though as_of is {as_of:%Y-%m-%d}. Replace or delete them.",
            number,
        )


def _latest(
    context: StepContext, fund: str, past: FundSpreadHistory, as_of: pd.Timestamp
) -> Number:
    name, last = f"{fund}.start_spread", past["date"].iloc[-1]
    if month_numbers(past["date"])[-1] < last_whole_month(as_of):
        context.warn(f"{fund} starts from {last:%Y-%m-%d}, though as_of is {as_of:%Y-%m-%d}.", name)
    return context.derive(
        name,
        past["spread"].iloc[-1],
        method=f"the history's spread at {last:%Y-%m-%d}",
        history=Number(f"{fund}.history", len(past)),
    )
