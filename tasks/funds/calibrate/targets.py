"""What the funds should average in the long run."""

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.ratings import VM20_RATINGS, rank
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import CostEstimates, FundConfig, Targets
from schemas.inputs.tables import Vm20


@step("calibrate.targets")
def targets(
    context: StepContext, vm20: Vm20, cost_fit: CostEstimates, funds: dict[str, FundConfig]
) -> Targets:
    shares = cost_fit[cost_fit["parameter"] == "excess_share"].set_index("fund")["value"]
    rows = []
    for name, fund in funds.items():
        spread = table_mean(context, vm20, "vm20", name, fund, "target_spread")
        excess = context.derive(
            f"{name}.target_excess_return",
            spread.value * shares[name],
            formula="target_spread * excess_share",
            target_spread=spread,
            excess_share=Number(f"{name}.excess_share", shares[name]),
        )
        rows.append((name, spread.value, excess.value))
    return Targets(pd.DataFrame(rows, columns=["fund", "spread", "excess_return"]))


def table_mean(
    context: StepContext, table: pd.DataFrame, artifact: str, name: str, fund: FundConfig, what: str
) -> Number:
    """The mean of a VM-20 table over a fund's ratings and lives."""
    best, worst = fund.ratings
    ratings = list(VM20_RATINGS[rank(best) : rank(worst) + 1])
    shortest, longest = fund.lives
    wanted = pd.MultiIndex.from_product([ratings, range(shortest, longest + 1)])
    cells = table.astype({"wal": float}).set_index(["rating", "wal"])["spread"].reindex(wanted)
    if cells.isna().any():
        rating, life = cells.isna().idxmax()
        raise InputError(
            f"inputs.{artifact}: {name} needs the spread of {rating} at a life of {life} years, "
            "which the table lacks. Give both the investment grade table and the one below it, "
            "with every cell filled, and run again."
        )
    return context.derive(
        f"{name}.{what}",
        cells.mean(),
        method=f"mean of {len(cells)} cells: {best} to {worst}, lives {shortest} to {longest}",
        rows=[Rows(artifact, {"rating": ratings, "wal": Between(shortest, longest)})],
        ratings=Setting(f"funds.{name}.ratings", list(fund.ratings)),
        lives=Setting(f"funds.{name}.lives", list(fund.lives)),
    )
