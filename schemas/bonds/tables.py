"""Bond lists, payments and curves as read, and present values. Terms are in years."""

from creditesg.bonds.arithmetic import DAY_COUNTS
from creditesg.bonds.reading.calls import CALLS
from creditesg.bonds.reading.terms import COUPON_TYPES, SENIORITIES
from creditesg.common.ratings import DEFAULT, NOTCHES
from creditesg.lineage.tables import Table
from schemas.common.columns import cells_of, day, integer, number, table, text


class Bonds(Table):
    """The bond list as it was read. What the list does not give is empty.

    Prices are clean and per 100, and `frequency` counts coupons a year. `put` and `sinking_fund`
    are 1 for yes and 0 for no. `rating_of` says whose rating it is, and one that was found by name
    counts as the issuer's.
    """

    schema = table(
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
        call_date=day(nullable=True),
        call_price=number(nullable=True),
        margin=number(nullable=True),
        floats_from=day(nullable=True),
        issuers=number(nullable=True),
    )


class BondCells(Table):
    schema = table(
        ["id", "field"],
        id=text(),
        file=text(),
        sheet=text(),
        row=integer(),
        column=text(),
        field=text(),
    )


class BondsLeftOut(Table):
    """The rows of the bond list that are not used, each with its reason."""

    schema = table(
        id=text(), name=text(nullable=True), reason=text(), market_value=number(nullable=True)
    )


class Payments(Table):
    schema = table(
        ["payment"],
        payment=integer(),
        date=day(nullable=True),
        term=number(nullable=True),
        amount=number(),
    )


class PaymentCells(Table):
    schema = cells_of(Payments.schema)


class YieldCurveHistory(Table):
    """Spot curves by date, in a layout that `ppa.history` reads if it is saved as CSV."""

    schema = table(["date", "term"], date=day(), term=number(), rate=number())


class YieldCurveCells(Table):
    schema = cells_of(YieldCurveHistory.schema)


class SpreadCurveHistory(Table):
    schema = table(
        ["date", "rating", "term"], date=day(), rating=text(), term=number(), rate=number()
    )


class SpreadCurveCells(Table):
    schema = cells_of(SpreadCurveHistory.schema)


class ParYields(Table):
    schema = table(["term"], term=number(), rate=number())


class PresentValues(Table):
    """The present value and the durations of the cash flows on each curve."""

    schema = table(
        ["curve"],
        curve=text(),
        present_value=number(),
        duration=number(),
        modified_duration=number(),
    )


CURVE_RATES = {"spot": number(), "forward": number(), "par": number(), "discount": number()}
