"""What `read` can read: every declared input, and the lists that features read for themselves."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Generic, TypeVar

import pandas as pd

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.reading.cash_flows import read_cash_flows
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.month_ends import PUBLISHED_AS_OF
from creditesg.reading.headed import TableOptions
from creditesg.reading.result import Reading
from flows.runs.input_files import FinderConfig
from schemas.bonds.checks import bond_suite
from schemas.bonds.config import BondFormat, TableFormat
from schemas.common.checks import Suite
from schemas.common.section import Section
from schemas.config.settings import apply_settings, checked
from schemas.inputs.config import INPUTS
from schemas.inputs.declaration import Input

Format = TypeVar("Format", bound=Section)
Checks = Callable[[str, pd.DataFrame], Suite]


@dataclass(frozen=True)
class Reader(Generic[Format]):
    """`section` is where the config holds its settings, which `format` checks."""

    name: str
    section: str
    format: type[Format]
    read: Callable[[Sequence[RawFile], Format, date | None], Reading]
    checks: Checks | None

    def settings(self, settings: Sequence[str]) -> tuple[Format, FinderConfig]:
        """The reader's settings and the others. A key may be short, or in full."""
        short = [re.sub(rf"^(\w+\.)?read\.{self.name}\.", "", setting) for setting in settings]
        values = apply_settings({}, short)
        general = {key: values.pop(key) for key in FinderConfig.model_fields if key in values}
        if others := values.keys() - self.format.model_fields.keys():
            # A run's other settings may be passed too. Only then are the models imported.
            from schemas.config.root import Config

            unrelated = {key: values.pop(key) for key in others if key in Config.model_fields}
            checked(Config, unrelated, "--set")
        return checked(self.format, values, "--set"), checked(FinderConfig, general, "--set")

    def failed_checks(self, table: pd.DataFrame) -> Iterator[Note]:
        """What a run's data checks would find, without the wait for Great Expectations."""
        if table.empty or not self.checks:
            return
        suite = self.checks(self.name, table)
        for check in suite.checks:
            values = suite.frame[check.column].dropna()
            outside = values.index[values != values.clip(check.low, check.high)]
            if len(outside):
                found = listed(map(check.describe, suite.frame.loc[outside].itertuples()))
                yield warning(f'{self.name} fails the check "{check.name}": {found}.')


def _of_input(declared: Input[Any]) -> Reader[Any]:
    def read(files: Sequence[RawFile], layout: Section, as_of: date | None) -> Reading:
        return declared.read(files, layout.build(declared.options), as_of)

    return Reader(declared.name, f"read.{declared.name}", declared.format, read, declared.checks)


def _of_list(
    name: str,
    section: type[TableFormat],
    read_list: Callable[[Sequence[RawFile], date, TableOptions], Reading],
    checks: Checks | None = None,
) -> Reader[TableFormat]:
    def read(files: Sequence[RawFile], layout: TableFormat, as_of: date | None) -> Reading:
        reading = read_list(files, as_of or PUBLISHED_AS_OF, layout.options())
        dated = () if as_of else (inference(f"as_of is not set, so it is {PUBLISHED_AS_OF}."),)
        return replace(reading, notes=dated + reading.notes)

    return Reader(name, f"portfolio.read.{name}", section, read, checks)


READERS: dict[str, Reader[Any]] = {
    reader.name: reader
    for reader in (
        *map(_of_input, INPUTS.values()),
        _of_list("bonds", BondFormat, read_bonds, bond_suite),
        _of_list("cash_flows", TableFormat, read_cash_flows),
    )
}
