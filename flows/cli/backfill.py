"""`backfill`: run a range of past quarters."""

import argparse
from datetime import date
from importlib import import_module

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from flows.cli.options import Commands, add_command, add_config, add_json
from flows.terminal import say, show, show_json, show_table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "backfill",
        backfill,
        "run each of a range of past quarters on the data up to its end, and plot the results",
        "backfill q4 --from 2007Q1 --to 2010Q4",
        "backfill q4 --from 2020Q1 --set calibration.estimator=credibility",
    )
    add_config(parser)
    parser.add_argument(
        "--from", dest="first", required=True, metavar="QUARTER", help="the first, as 2007Q1"
    )
    parser.add_argument(
        "--to", dest="last", metavar="QUARTER", help="the last (default: the latest to have ended)"
    )
    add_json(parser)


def backfill(arguments: argparse.Namespace) -> int:
    from creditesg.lineage.workspace import Workspace
    from flows.server.local import prefect_server
    from schemas.config.loading import load_config

    quarters = _quarters(arguments.first, arguments.last)
    loaded = load_config(arguments.config, arguments.settings)
    inputs = loaded.config.inputs
    if not (inputs.oas or inputs.yields or inputs.vm20 or inputs.vm20_current):
        raise InputError(
            "The config names no history and no VM-20 table, so every quarter would come out the "
            "same. Name a config that sets inputs.oas."
        )
    workspace = Workspace.open(arguments.workspace, create=True)
    with prefect_server(workspace.root) as server:
        # Imported while the server starts.
        from flows.runs.backfill import publish, run_quarters
        from flows.runs.runner import with_prefect

        if server:
            say("Starting Prefect, once for all the quarters.")
            # Imported before the wait, which it would otherwise follow.
            import_module("flows.runs.flow")
            server.wait()
        results = run_quarters(workspace, loaded, quarters, with_prefect(server))
    page = publish(workspace, loaded, results)
    if arguments.json:
        show_json({"report": str(page), "quarters": [result.to_json() for result in results]})
    else:
        say("")
        rows = [(str(each.quarter), each.run_id, each.status, each.reason) for each in results]
        show_table(["quarter", "run", "status", "why"], rows)
        show(f"Report: {page}")
    return max(result.exit_code for result in results)


def _quarters(first: str, last: str | None) -> list[Quarter]:
    latest = Quarter.ended_before(date.today())
    start, end = Quarter.parse(first), Quarter.parse(last) if last else latest
    if max(start, end) > latest:
        raise InputError(
            f"{max(start, end)} has not ended. The latest quarter that has is {latest}."
        )
    if start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return start.through(end)
