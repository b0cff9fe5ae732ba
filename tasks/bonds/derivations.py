"""What a number that rests on payments or Treasury yields cites as its source."""

import pandas as pd

from creditesg.common.tenors import tenor_label
from creditesg.lineage.derivation import Number, Rows


def payment_rows(branch: str, cash_flows: pd.DataFrame) -> list[Rows]:
    return [] if cash_flows.empty else [Rows(f"{branch}_cash_flows")]


def treasury_numbers(label: str, par_yields: pd.DataFrame) -> dict[str, Number]:
    """The yields as terms of a later derivation."""
    tenors = {tenor_label(row.term): row.rate for row in par_yields.itertuples()}
    return {f"treasury_{t}": Number(f"{label}.treasury.{t}", rate) for t, rate in tenors.items()}
