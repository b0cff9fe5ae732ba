"""What the publishing steps hand to one another."""

from collections.abc import Iterable
from typing import Self

from creditesg.lineage.headline import Headline
from creditesg.lineage.tables import Table
from schemas.common.columns import flag, integer, number, table, text


class Sections(Table):
    schema = table(["anchor"], anchor=text(), title=text(), order=integer(), html=text())


class Headlines(Table):
    schema = table(
        ["name"],
        name=text(),
        title=text(),
        unit=text(),
        value=number(nullable=True),
        table=text(),
        standard_error=number(nullable=True),
        verdict=text(),
        main=flag(),
    )

    @classmethod
    def listing(cls, headlines: Iterable[Headline]) -> Self:
        import pandas as pd

        return cls(pd.DataFrame(list(headlines)))


class ResultMoves(Table):
    """The headline results that have moved since the baseline. `causes` is a phrase."""

    schema = table(
        ["name"],
        name=text(),
        before=number(nullable=True),
        move=number(nullable=True),
        verdict_before=text(),
        causes=text(),
        within_sampling_error=flag(),
    )


class TextFiles(Table):
    schema = table(["name"], name=text(), content=text())


class RunOutcome(Table):
    """The run's verdict, in one row.

    `scope` is JSON. A run that an earlier release stored has no such column.
    """

    schema = table(
        status=text("accepted", "rejected", "not_assessed"),
        as_of=text(),
        summary=text(),
        failures=text(),
        scope=text(),
    )
