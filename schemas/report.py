"""What the publishing steps hand to one another."""

from creditesg.lineage.tables import Table
from schemas.common.columns import integer, table, text


class Sections(Table):
    schema = table(["anchor"], anchor=text(), title=text(), order=integer(), html=text())


class TextFiles(Table):
    schema = table(["name"], name=text(), content=text())


class RunOutcome(Table):
    """`scope` is JSON. A run that an earlier release stored has no such column."""

    schema = table(
        status=text("accepted", "rejected", "not_assessed"),
        as_of=text(),
        summary=text(),
        failures=text(),
        scope=text(),
    )
