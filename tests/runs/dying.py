"""`creditesg` in a child process, which may be killed at a chosen moment of a stage."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from creditesg.lineage import catalogue
from creditesg.lineage.engine import Engine
from creditesg.lineage.scheduling import run_side_by_side
from flows.cli import launch
from flows.cli.main import main
from flows.runs import runner


def run_command(words, workspace, output, stage=None, moment=None):
    """What it prints goes to the files `output`.out and `output`.err."""
    for descriptor, suffix in ((1, ".out"), (2, ".err")):
        os.dup2(os.open(output.with_suffix(suffix), os.O_WRONLY | os.O_CREAT), descriptor)
    if stage:
        arrange_death(workspace, stage, moment)
    sys.exit(main([*words, "--workspace", str(workspace)]))


def in_threads(engine, on_step):
    with ThreadPoolExecutor() as pool:
        run_side_by_side(engine, on_step, lambda node: pool.submit(engine.run, node))


def half_written(draft, target):
    os.truncate(draft, draft.stat().st_size // 2)
    return True


def arrange_death(workspace, stage, moment):
    reached = []

    def before(owner, name, condition, sign=signal.SIGKILL):
        original = getattr(owner, name)

        def dying(*given):
            if stage in reached and condition(*given):
                reached.clear()
                os.kill(os.getpid(), sign)
            return original(*given)

        setattr(owner, name, dying)

    def before_renaming(condition):
        before(Path, "replace", lambda draft, to: condition(to) and half_written(draft, to))

    def watched(engine, node, pending, compute=Engine.compute):
        reached.append(node.stage)
        return compute(engine, node, pending)

    Engine.compute = watched
    if moment not in ("interrupt", "terminate", "chunk"):
        # Prefect holds nothing that a run needs, and costs seconds a process.
        launch.launch = lambda engine, *_: runner.start(engine, in_threads)
    match moment:
        case "artifact":
            before_renaming(lambda target: target.suffix == ".duckdb")
        case "chunk":
            before_renaming(lambda target: any(workspace.glob("chunks/*/*")))
        case "record":
            # The step's row is inserted, and its transaction is open.
            before(duckdb.DuckDBPyConnection, "execute", lambda _, sql, *more: "INTO heads" in sql)
        case "checkpoint":
            # The record is committed to the write-ahead log, and is not yet in the database file.
            log = workspace / "catalogue.duckdb.wal"
            before(duckdb.DuckDBPyConnection, "rollback", lambda _: log.exists())
        case "interrupt":
            # A shell that starts the tests in the background has them ignore it.
            signal.signal(signal.SIGINT, signal.default_int_handler)
            before(catalogue.Catalogue, "append", lambda *_: True, signal.SIGINT)
        case "terminate":
            before(duckdb.DuckDBPyConnection, "execute", lambda *_: True, signal.SIGTERM)
        case "delivery":
            before_renaming(lambda target: target.suffix == ".html")
