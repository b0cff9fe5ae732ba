"""`read`: what a run would understand of some files."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from creditesg.common.notes import listed
from flows.cli.options import Commands, add_command, add_settings
from flows.cli.tables import print_tables
from flows.terminal import SCREEN, say


class _Kinds:
    """The kinds, looked up only when argparse asks: the readers are slow to import."""

    def __iter__(self) -> Iterator[str]:
        from flows.cli.readers import READERS

        return iter(READERS)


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
    kind = parser.add_argument("kind", metavar="KIND")
    # Set afterwards, since from Python 3.14 `add_argument` would go through them.
    kind.choices, kind.help = _Kinds(), "%(choices)s"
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
    from flows.cli.readers import READERS
    from flows.runs.input_files import InputFinder

    reader = READERS[arguments.kind]
    layout, config = reader.settings(arguments.settings)
    workspace = Workspace(Path(arguments.workspace).resolve())
    find = InputFinder(workspace, config, Path.cwd())
    files = [file.raw for name in arguments.files for file in find(f"{reader.name}_files", name)]
    SCREEN.doing(f"reading {listed(file.name for file in files)}")
    with settings_under(reader.section):
        reading = reader.read(files, layout, config.as_of)
    for note in (*reading.notes, *reader.failed_checks(reading.table)):
        say(f"{'warning' if note.level == 'warning' else 'inferred'}: {note.text}")
    for line in unused_columns(reading.columns):
        say(f"unused: {line}")
    table = canonical(pa.Table.from_pandas(reading.table, preserve_index=False))
    print_tables([table], arguments.format)
    return 0
