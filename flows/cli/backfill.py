"""`backfill`: run a range of past quarters."""

import argparse

from flows.cli.options import Commands, add_command, add_config, add_json, add_verbose
from flows.terminal import SCREEN, say, show, show_json, show_table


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
    add_verbose(parser)


def backfill(arguments: argparse.Namespace) -> int:
    from creditesg.lineage.workspace import Workspace
    from flows.runs.backfill import quarters_to_run
    from flows.server.local import prefect_server
    from schemas.config.loading import load_config
    from schemas.config.settings import overrides

    loaded = load_config(arguments.config, arguments.settings)
    quarters = quarters_to_run(loaded, arguments.first, arguments.last)
    workspace = Workspace.open(arguments.workspace, create=True)
    with prefect_server(workspace.root) as server:
        SCREEN.doing("starting Prefect, once for all the quarters")
        # Imported while the server starts, and after Prefect's settings are in the environment.
        from flows.backfill import backfill as flow
        from flows.cli.launch import connect, disconnect
        from flows.runs.flow_run import NotAccepted
        from flows.runs.parameters import flow_settings
        from flows.server.client import refusals_explained

        connect(server)
        config = loaded.path and str(loaded.path)
        settings = flow_settings(overrides(arguments.settings))
        try:
            with refusals_explained():
                done = flow(
                    str(quarters[0]), str(quarters[-1]), config, settings, str(workspace.root)
                )
        except NotAccepted as ending:
            done = ending.result
        finally:
            disconnect(server)
    results = done.quarters
    if arguments.json:
        show_json({"report": str(done.report), "quarters": [each.to_json() for each in results]})
    else:
        say("")
        rows = [(str(each.quarter), each.run_id, each.status, each.reason) for each in results]
        show_table(["quarter", "run", "status", "why"], rows)
        show(f"Report: {done.report}")
    return int(max(result.exit_code for result in results))
