"""Bond lists as read."""

from creditesg.models.bonds import DAY_COUNTS
from creditesg.ratings import DEFAULT, NOTCHES
from creditesg.readers.bond_calls import CALLS
from creditesg.readers.bond_terms import COUPON_TYPES, SENIORITIES
from schemas.tables.columns import day, integer, number, table, text

BONDS = table(
    ["id"],
    id=text(),
    issuer=text(),
    sector=text(nullable=True),
    rating=text(*NOTCHES, DEFAULT, nullable=True),
    par=number(nullable=True),
    market_value=number(nullable=True),
    price=number(nullable=True),
    coupon=number(),
    maturity=day(),
    duration=number(nullable=True),
    yield_to_maturity=number(nullable=True),
    amount_outstanding=number(nullable=True),
    seniority=text(*SENIORITIES, nullable=True),
    coupon_type=text(*COUPON_TYPES, nullable=True),
    frequency=number(nullable=True),
    day_count=text(*DAY_COUNTS, nullable=True),
    put=number(nullable=True),
    sinking_fund=number(nullable=True),
    currency=text(nullable=True),
    rating_of=text("bond", "issuer", nullable=True),
    call=text(*CALLS, nullable=True),
)
BONDS_CELLS = table(
    ["id", "field"],
    id=text(),
    file=text(),
    sheet=text(),
    row=integer(),
    column=text(),
    field=text(),
)
BONDS_LEFT_OUT = table(
    id=text(), name=text(nullable=True), reason=text(), market_value=number(nullable=True)
)
