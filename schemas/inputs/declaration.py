"""What it takes to declare an input.

From one declaration follow its keys under `[inputs]` and `[read]`, its entry in the reference, its
kind of `creditesg read`, and for a `TableInput` its step, its stored tables and its stand-in.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Generic, TypeVar

import pandas as pd
from pydantic import Field, create_model

from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.month_ends import month_ends
from creditesg.inputs.series.options import SeriesOptions
from creditesg.inputs.series.reader import read_observations
from creditesg.lineage.plan import placeholder
from creditesg.lineage.tables import Table
from creditesg.reading.options import FileOptions
from creditesg.reading.result import Reading
from schemas.common.checks import Suite
from schemas.common.columns import TableSchema, cells_of
from schemas.common.section import Section, with_parameters
from schemas.inputs.tables import ColumnUses, SeriesCells

Options = TypeVar("Options", bound=FileOptions)
Stored = TypeVar("Stored", bound=Table)


@dataclass(frozen=True, kw_only=True, eq=False)
class Input(ABC, Generic[Options]):
    """`name` is its key and its table's name. `description` says what its files hold, for users.

    The fields that `options` declares are the keys of `[read.<name>]`. `checks` gives, from the
    name and the table, the data checks that `creditesg read` shows.
    """

    name: str
    description: str
    options: type[Options]
    table: type[Table]
    checks: Callable[[str, pd.DataFrame], Suite] | None = None

    @abstractmethod
    def read(self, files: Sequence[RawFile], options: Options, as_of: date | None) -> Reading:
        """The table that a run stores under the input's name."""

    @cached_property
    def format(self) -> type[Section]:
        """The section `[read.<name>]`."""
        name = self.options.__name__.replace("Options", "Format")
        return with_parameters(self.options)(create_model(name, __base__=Section))

    @property
    def summary(self) -> str:
        columns = ", ".join(self.table.schema.columns)
        return f"These files hold {self.description}, and are read as `{columns}`"

    def options_in(self, read: Section) -> Options:
        """Its settings, from the config's `[read]`."""
        section: Section = getattr(read, self.name)
        return section.build(self.options)

    def key(self) -> Any:
        """Its field of `InputsConfig`, which carries the declaration."""
        field: Any = Field((), description=f"{self.summary}.")
        field.metadata.append(self)
        return field


class SeriesInput(Input[SeriesOptions]):
    """Time series. A run reads them in two steps, since they may decide `as_of`."""

    def read(self, files: Sequence[RawFile], options: SeriesOptions, as_of: date | None) -> Reading:
        observations = read_observations(files, self.name, options)
        ends = month_ends(observations, self.name, as_of)
        return replace(ends, notes=observations.notes + ends.notes, columns=observations.columns)


@dataclass(frozen=True)
class StandIn:
    """A file under the package's data, and what a run's and a backfill's warnings call it.

    `dated` is the last day that its data covers.
    """

    path: str
    description: str
    in_short: str
    dated: date


@dataclass(frozen=True)
class Extra:
    """A further table that is stored as `name`, and is the reading's `attribute`."""

    name: str
    table: type[Table]
    attribute: str


@dataclass(frozen=True, kw_only=True, eq=False)
class TableInput(Input[Options], Generic[Options, Stored]):
    """A table that a run stores as `<name>`, with `<name>_cells` and `<name>_columns`.

    Where the config names no file, the `stand_in` is read; with none, the table has no rows.
    `reader` is given `as_of` only with `uses_as_of`, so that a new date need not read it again.
    """

    table: type[Stored]
    reader: Callable[[Sequence[RawFile], Options, date | None], Reading]
    uses_as_of: bool = False
    stand_in: StandIn | None = None
    extras: Sequence[Extra] = ()

    def read(self, files: Sequence[RawFile], options: Options, as_of: date | None) -> Reading:
        return self.reader(files, options, as_of if self.uses_as_of else None)

    @property
    def summary(self) -> str:
        if not self.stand_in:
            return super().summary
        return f"{super().summary}; without them, the bundled {self.stand_in.in_short} are used"

    @property
    def stored(self) -> Stored:
        """A placeholder for its table, to pass to a step."""
        return placeholder(self.name, self.table)

    @cached_property
    def outputs(self) -> dict[str, type[Table]]:
        """The kind of each table that `tables_of` gives, by the name that it is stored under."""
        schema = self.table.schema
        assert isinstance(schema, TableSchema)
        members = {"schema": cells_of(schema), "__doc__": SeriesCells.__doc__}
        cells = type(f"{self.table.__name__}Cells", (Table,), members)
        return {
            self.name: self.table,
            f"{self.name}_cells": cells,
            **{extra.name: extra.table for extra in self.extras},
            f"{self.name}_columns": ColumnUses,
        }

    def tables_of(self, reading: Reading) -> tuple[pd.DataFrame, ...]:
        extras = (getattr(reading, extra.attribute) for extra in self.extras)
        return reading.table, reading.cells, *extras, reading.columns
