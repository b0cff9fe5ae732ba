"""What the portfolio and the liability curve branches read."""

from creditesg.lineage.plan import Node, Plan, Ref
from schemas.config.bonds import BondFormat, TableFormat
from schemas.config.curves import CostOfCapitalConfig, PpaConfig
from schemas.config.portfolio import PortfolioConfig
from schemas.config.root import Config
from tasks.ingest import bonds
from tasks.ingest import curves as ingest

QUOTES = ("price", "rating")
HOLDINGS = ("amount", *QUOTES)


def wire_bonds(
    plan: Plan,
    label: str,
    files: tuple[str, ...],
    settings: PortfolioConfig | PpaConfig | CostOfCapitalConfig,
    as_of: Ref,
    needs: tuple[str, ...],
    bundled: str = "",
) -> Node:
    """The portfolio's list has no label. `needs` is as in `read_bonds`."""
    role = label or "portfolio"
    return plan.add(
        bonds.bonds,
        label=label,
        files=plan.files(f"{role}_bonds", files, bundled=bundled),
        rating_files=plan.files(f"{role}_ratings", settings.ratings),
        as_of=as_of,
        settings=settings.read.bonds if files else BondFormat(),
        needs=list(needs),
    )


def wire_cash_flows(
    plan: Plan, label: str, files: tuple[str, ...], layout: TableFormat, as_of: Ref
) -> Ref:
    return plan.add(
        ingest.cash_flows,
        label=label,
        files=plan.files(f"{label}_cash_flows", files),
        as_of=as_of,
        options=layout.options(),
    )["cash_flows"]


def wire_treasury(plan: Plan, label: str, config: Config, as_of: Ref, stated: bool = True) -> Ref:
    market = config.market
    return plan.add(
        ingest.treasury,
        label=label,
        observations=Ref("yields_observations") if config.inputs.yields else None,
        as_of=as_of,
        stated=market.start_curve if stated else {},
        flat=None if isinstance(market.treasury, str) else market.treasury,
    )["treasury"]
