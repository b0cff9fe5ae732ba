"""Bond lists, payments and Treasury curves, for the features that value them."""

from collections.abc import Sequence

from creditesg.lineage.plan import Plan, named
from flows.inputs import DAILY_YIELDS
from schemas.bonds.config import BondFormat, TableFormat
from schemas.bonds.tables import Bonds, ParYields, Payments
from schemas.config.root import Config
from schemas.inputs.tables import AsOf
from tasks.bonds import ingest, validate

# The fields that a list is warned about if it lacks them.
QUOTES = ("price", "rating")
HOLDINGS = ("amount", *QUOTES)


def wire_bonds(
    plan: Plan,
    label: str,
    files: Sequence[str],
    ratings: Sequence[str],
    layout: BondFormat,
    as_of: AsOf,
    needs: Sequence[str],
    bundled: str = "",
) -> ingest.BondTables:
    """The portfolio's list has no label."""
    role = label or "portfolio"
    return plan.add(ingest.bonds, label)(
        files=plan.files(f"{role}_bonds", files, bundled=bundled),
        rating_files=plan.files(f"{role}_ratings", ratings),
        as_of=as_of,
        settings=layout if files else BondFormat(),
        needs=list(needs),
    )


def wire_cash_flows(
    plan: Plan, label: str, files: Sequence[str], layout: TableFormat, as_of: AsOf
) -> Payments:
    found = plan.files(f"{label}_cash_flows", files)
    return plan.add(ingest.cash_flows, label)(found, as_of, layout.options()).cash_flows


def wire_treasury(
    plan: Plan, label: str, config: Config, as_of: AsOf, *, stated: bool = True
) -> ParYields:
    """With `stated`, a curve in `market.start_curve` is that of the day."""
    market = config.market
    return plan.add(ingest.treasury, label)(
        DAILY_YIELDS if config.inputs.yields else None,
        as_of,
        stated=market.start_curve if stated else {},
        flat=None if isinstance(market.treasury, str) else market.treasury,
    )


def wire_bond_checks(plan: Plan) -> None:
    """Check every bond list that is wired so far."""
    if lists := plan.tables(Bonds):
        plan.add(validate.bonds)(named(lists))
