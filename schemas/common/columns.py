"""The five column types that the store holds, and a pandera schema made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Column:
    dtype: str
    nullable: bool = False
    coerce: bool = True
    allowed: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class TableSchema:
    """pandera takes a second to import, so its schema is only built when a table is stored."""

    columns: Mapping[str, Column]
    key: tuple[str, ...] = ()

    def validate(self, frame: "pd.DataFrame", /) -> "pd.DataFrame":
        checked: pd.DataFrame = self._pandera.validate(frame if len(frame) else self.empty())
        return checked[[name for name in self.columns if name in checked]]

    def empty(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({name: pd.Series(dtype=c.dtype) for name, c in self.columns.items()})

    @cached_property
    def _pandera(self) -> Any:
        import numpy as np
        import pandera.pandas as pandera

        def checked(column: Column) -> Any:
            checks = [pandera.Check.isin(column.allowed)] if column.allowed else []
            if column.dtype == "float64":
                checks.append(pandera.Check(np.isfinite, name="finite"))
            return pandera.Column(
                column.dtype,
                checks,
                nullable=column.nullable,
                coerce=column.coerce,
                required=column.required,
            )

        columns = {name: checked(column) for name, column in self.columns.items()}
        return pandera.DataFrameSchema(columns, unique=list(self.key) or None, strict=True)


def table(key: Sequence[str] = (), /, **columns: Column) -> TableSchema:
    """Exactly these columns, with no two rows alike in `key`."""
    return TableSchema(columns, tuple(key))


def cells_of(schema: TableSchema) -> TableSchema:
    """The table that says where each row of another was read."""
    return table(schema.key, **{name: schema.columns[name] for name in schema.key}, **CELL)


def text(*allowed: str, nullable: bool = False) -> Column:
    return Column("str", nullable, allowed=allowed)


def number(*, nullable: bool = False, required: bool = True) -> Column:
    return Column("float64", nullable, required=required)


def integer() -> Column:
    # Not coerced, since that would cut 1.5 to 1 in silence.
    return Column("int64", coerce=False)


def flag() -> Column:
    return Column("bool", coerce=False)


def day(*, nullable: bool = False) -> Column:
    return Column("datetime64[ms]", nullable)


# Where a value was read: the last columns of every `_cells` table.
CELL = {"file": text(), "sheet": text(), "row": integer(), "column": text()}
