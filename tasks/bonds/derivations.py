"""What a number that rests on payments or Treasury yields cites as its source."""

from creditesg.common.tenors import tenor_label
from creditesg.lineage.derivation import Number, Rows
from schemas.bonds.tables import ParYields, Payments


def payment_rows(section: str, cash_flows: Payments) -> list[Rows]:
    return [] if cash_flows.empty else [Rows(f"{section}_cash_flows")]


def treasury_numbers(label: str, par_yields: ParYields) -> dict[str, Number]:
    """The yields as terms of a later derivation."""
    tenors = dict(zip(map(tenor_label, par_yields["term"]), par_yields["rate"], strict=True))
    return {f"treasury_{t}": Number(f"{label}.treasury.{t}", rate) for t, rate in tenors.items()}
