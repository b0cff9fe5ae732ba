"""`sql`: a read-only query over the workspace."""

import argparse

from flows.cli.options import Commands, add_command, add_run, chosen_run
from flows.cli.tables import add_format, print_tables
from flows.terminal import SCREEN


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "sql",
        sql,
        "run a read-only query over the catalogue's views and a run's tables",
        "sql 'FROM approvals'",
        "sql 'SELECT fund, avg(spread) FROM scenarios GROUP BY fund' --run 2026Q4",
    )
    parser.add_argument("query", metavar="QUERY", help="one SELECT or PIVOT, in DuckDB's SQL")
    add_run(parser)
    add_format(parser)


def sql(arguments: argparse.Namespace) -> int:
    from creditesg.audit.query import query

    SCREEN.doing("running the query")
    print_tables(query(chosen_run(arguments), arguments.query), arguments.format, most_rows=1000)
    return 0
