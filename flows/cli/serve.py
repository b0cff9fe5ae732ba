"""`serve`: run each quarter unattended."""

import argparse

from flows.cli.options import Commands, add_command, add_config


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "serve",
        serve,
        "run every quarter unattended, with Prefect's UI, until stopped",
        "serve quarterly/creditesg.toml",
        "serve quarterly --set schedule.timezone=America/New_York --port 4300",
    )
    add_config(parser)
    parser.add_argument(
        "--port", type=int, help="for Prefect's UI on 127.0.0.1 (default: 4200, or any if taken)"
    )


def serve(arguments: argparse.Namespace) -> int:
    from creditesg.lineage.workspace import Workspace
    from flows.schedule.service import serve_until_stopped
    from schemas.config.loading import load_config

    loaded = load_config(arguments.config, arguments.settings)
    workspace = Workspace.open(arguments.workspace, create=True)
    serve_until_stopped(workspace, loaded, arguments.settings, arguments.port)
    return 0
