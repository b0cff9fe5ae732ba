"""`read`: what a run would understand of some files."""

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.cli.options import Commands, add_command, add_settings
from flows.terminal import say, show_table

if TYPE_CHECKING:
    from datetime import date

    from creditesg.common.notes import Note
    from creditesg.common.raw_file import RawFile
    from creditesg.reading.result import Reading
    from schemas.config.root import Config

_SERIES = ("oas", "yields", "returns")
# These are read for a branch, whose section holds their settings.
_LISTS = ("bonds", "cash_flows")
_KINDS = (*_SERIES, "vm20", "vm20_current", "vm20_default_costs", "transitions", *_LISTS)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "read",
        read,
        "print the table that some files give, and each inference made on the way",
        "read oas archive.csv BAMLH0A0HYM2.csv",
        "read oas spreads.xlsx --set unit=bp --set as_of=2021-12-31 --format csv",
        "read transitions matrix.csv --set labels=AAA,AA,A,BBB,BB,B,CCC,D",
    )
    parser.add_argument("kind", choices=_KINDS, metavar="KIND", help=", ".join(_KINDS))
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a path, pattern, URL or fred:CODE"
    )
    add_settings(parser, "a reader's setting, such as unit=bp, or as_of")
    parser.add_argument(
        "--format", choices=("table", "csv"), default="table", help="default: table"
    )


def read(arguments: argparse.Namespace) -> int:
    import pyarrow as pa

    from creditesg.lineage.content import canonical
    from creditesg.lineage.workspace import Workspace
    from creditesg.reading.column_uses import unused_columns
    from creditesg.reading.result import settings_under
    from creditesg.report.csv_text import write_csv
    from flows.runs.input_files import InputFinder
    from schemas.config.loading import LoadedConfig

    kind = arguments.kind
    section = f"portfolio.read.{kind}" if kind in _LISTS else f"read.{kind}"
    options, config = _settings(kind, arguments.settings)
    workspace = Workspace(Path(arguments.workspace).resolve())
    find = InputFinder(workspace, LoadedConfig(config, None, Path.cwd()))
    found = [file for name in arguments.files for file in find(f"{kind}_files", name)]
    with settings_under(section):
        reading = _reading(kind, [file.raw for file in found], options, config.as_of)
    for note in (*reading.notes, *_oddities(kind, reading.table)):
        say(f"{'warning' if note.level == 'warning' else 'inferred'}: {note.text}")
    for line in unused_columns(reading.columns):
        say(f"unused: {line}")
    table = canonical(pa.Table.from_pandas(reading.table, preserve_index=False))
    if arguments.format == "csv":
        sys.stdout.flush()
        write_csv(iter([table]), sys.stdout.buffer)
    else:
        show_table(table.column_names, [list(row.values()) for row in table.to_pylist()])
    return 0


def _settings(kind: str, settings: list[str]) -> tuple[Any, "Config"]:
    """The reader's options and the other settings. A key may be short, or in full."""
    from schemas.bonds.config import Formats
    from schemas.config.loading import apply_settings, checked
    from schemas.config.root import Config
    from schemas.inputs.config import ReadConfig

    short = [re.sub(rf"^(\w+\.)?read\.{kind}\.", "", setting) for setting in settings]
    values = apply_settings({}, short)
    general = {key: values.pop(key) for key in list(values) if key in Config.model_fields}
    model = type(getattr(Formats() if kind in _LISTS else ReadConfig(), kind))
    return checked(model, values, "--set").options(), checked(Config, general, "--set")


def _reading(kind: str, files: list["RawFile"], options: Any, as_of: "date | None") -> "Reading":
    from dataclasses import replace

    from creditesg.bonds.reading.bond_list import read_bonds
    from creditesg.bonds.reading.cash_flows import read_cash_flows
    from creditesg.common.notes import inference
    from creditesg.inputs.series.month_ends import PUBLISHED_AS_OF, month_ends
    from creditesg.inputs.series.reader import read_observations
    from creditesg.inputs.transitions.reader import read_transitions
    from creditesg.inputs.vm20 import reader as vm20

    if kind in _SERIES:
        observations = read_observations(files, kind, options)
        ends = month_ends(observations, kind, as_of)
        return replace(ends, notes=observations.notes + ends.notes, columns=observations.columns)
    if kind == "transitions":
        return read_transitions(files, options)
    if kind in _LISTS:
        day = as_of or PUBLISHED_AS_OF
        read = (read_bonds if kind == "bonds" else read_cash_flows)(files, day, options)
        dated = () if as_of else (inference(f"as_of is not set, so it is {day}."),)
        return replace(read, notes=dated + read.notes)
    return vm20.read_vm20(files, {each.input: each for each in vm20.KINDS}[kind], options, as_of)


def _oddities(kind: str, table: Any) -> list["Note"]:
    """What a run's data checks would find, without the wait for Great Expectations."""
    from creditesg.common.notes import listed, warning
    from schemas.bonds.checks import bond_suite
    from schemas.inputs.history_checks import spread_suite
    from schemas.inputs.table_checks import vm20_suite

    if table.empty or kind not in ("oas", "vm20", "vm20_current", "bonds"):
        return []
    if kind == "oas":
        # With no config there is no order of quality among the series, and none is late.
        history, alike = table.rename(columns={"series": "fund"}), dict.fromkeys(table["series"], 0)
        suite = spread_suite(kind, history, None, table["date"].max(), sys.maxsize, alike)
    else:
        suite = (bond_suite if kind == "bonds" else vm20_suite)(kind, table)
    notes = []
    for check in suite.checks:
        values = suite.frame[check.column].dropna()
        odd = values.index[values != values.clip(check.low, check.high)]
        if len(odd):
            found = listed(map(check.describe, suite.frame.loc[odd].itertuples()))
            notes.append(warning(f'{kind} fails the check "{check.name}": {found}.'))
    return notes
