"""`run` and `resume`: start the pipeline, or finish a run that stopped."""

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.options import (
    RUN_HELP,
    Commands,
    add_command,
    add_config,
    add_json,
    add_reason,
    add_verbose,
    chosen_run,
)
from flows.terminal import SCREEN, say, show_json, show_table

if TYPE_CHECKING:
    from schemas.config.loading import LoadedConfig


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        run,
        "ingest, validate, calibrate, simulate, test and publish",
        "run",
        "run q4/creditesg.toml --set simulation.scenarios=1000",
        "run q4 --set simulation.seed=2 --dry-run",
    )
    add_config(parser)
    add_reason(parser)
    parser.add_argument(
        "--from",
        dest="from_step",
        metavar="STEP",
        help="compute this step or stage and all after it, even if they could be reused",
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would run, and why")
    add_json(parser)
    add_verbose(parser)

    parser = add_command(
        commands,
        "resume",
        resume,
        "finish a failed or interrupted run, from its stored inputs",
        "resume",
        "resume 3fa9 --json",
    )
    parser.add_argument("run", nargs="?", metavar="RUN", help=RUN_HELP)
    add_json(parser)
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> int:
    def load() -> "LoadedConfig":
        from schemas.config.loading import CONFIG_NAME, load_config

        loaded = load_config(arguments.config, arguments.settings)
        if arguments.config is None:
            is_here = Path(CONFIG_NAME).exists()
            hint = f" To use the {CONFIG_NAME} here: creditesg run ." if is_here else ""
            say(f"No config was named, so this is the bundled example.{hint}")
        return loaded

    if arguments.dry_run:
        return _dry_run(arguments, load())
    return load_and_run(arguments, load, arguments.from_step)


def load_and_run(
    arguments: argparse.Namespace, load: Callable[[], "LoadedConfig"], from_step: str | None = None
) -> int:
    from creditesg.lineage.workspace import Workspace
    from flows.server.local import prefect_server

    # A bad config must leave no new workspace behind. Otherwise it loads while the server starts.
    loaded = None if Workspace(Path(arguments.workspace)).exists() else load()
    workspace = Workspace.open(arguments.workspace, create=True)
    with prefect_server(workspace.root) as server:
        loaded = loaded or load()
        from flows.cli.launch import launch
        from flows.runs.outcome_text import print_outcome
        from flows.runs.preparation import prepare

        SCREEN.doing("storing the input files")
        engine = prepare(workspace, replace(loaded, reason=arguments.reason), from_step)
        outcome = launch(engine, server)
    return print_outcome(outcome, as_json=arguments.json)


def resume(arguments: argparse.Namespace) -> int:
    chosen = chosen_run(arguments)

    from flows.cli.launch import launch
    from flows.runs import runner
    from flows.runs.outcome_text import print_outcome
    from flows.server.local import prefect_server

    if runner.is_finished(chosen):
        return print_outcome(runner.restored(chosen), as_json=arguments.json)
    with prefect_server(chosen.workspace.root) as server:
        outcome = launch(runner.reopen(chosen), server)
    return print_outcome(outcome, as_json=arguments.json)


def _dry_run(arguments: argparse.Namespace, loaded: "LoadedConfig") -> int:
    from creditesg.lineage.dry_run import dry_run
    from creditesg.lineage.workspace import Workspace
    from flows.runs.preparation import prepare

    workspace = Workspace(Path(arguments.workspace).resolve())
    if workspace.exists():
        workspace = Workspace.open(workspace.root)
    steps = dry_run(prepare(workspace, loaded, arguments.from_step, store=False))
    if arguments.json:
        show_json({"steps": [asdict(step) for step in steps]})
    else:
        show_table(["step", "action", "why"], [(s.name, s.action, s.reason) for s in steps])
    return 0
