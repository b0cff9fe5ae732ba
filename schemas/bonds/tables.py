"""Bond lists, payments and curves as read, and present values. Terms are in years."""

from creditesg.bonds.arithmetic import DAY_COUNTS
from creditesg.bonds.reading.calls import CALLS
from creditesg.bonds.reading.terms import COUPON_TYPES, SENIORITIES
from creditesg.common.ratings import DEFAULT, NOTCHES
from creditesg.lineage.tables import Table
from schemas.common.columns import cells_of, day, integer, number, table, text


class Bonds(Table):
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
    schema = table(
        ["curve"],
        curve=text(),
        present_value=number(),
        duration=number(),
        modified_duration=number(),
    )


CURVE_RATES = {"spot": number(), "forward": number(), "par": number(), "discount": number()}
