"""`creditesg`, killed at a chosen moment: python dying.py STAGE MOMENT ARGUMENT..."""

import os
import signal
import sys
from pathlib import Path

import duckdb

from creditesg.lineage import catalogue
from creditesg.lineage.engine import Engine
from flows.cli.main import main
from flows.runs import runner

stage, moment, *arguments = sys.argv[1:]
reached = []


def before(owner, name, condition, sign=signal.SIGKILL):
    original = getattr(owner, name)

    def dying(*given):
        if stage in reached and condition(*given):
            reached.clear()
            os.kill(os.getpid(), sign)
        return original(*given)

    setattr(owner, name, dying)


def watched(engine, node, asked, compute=Engine.compute):
    reached.append(node.stage)
    return compute(engine, node, asked)


def half_written(draft, target):
    os.truncate(draft, draft.stat().st_size // 2)
    return True


Engine.compute = watched
if stage not in ("ingest", "simulate"):
    # Prefect holds nothing that a run needs, and costs seconds a process.
    runner.with_prefect = lambda server: runner.directly
match moment:
    case "artifact":
        before(
            Path, "replace", lambda draft, to: to.suffix == ".duckdb" and half_written(draft, to)
        )
    case "chunk":
        receipts = Path(os.environ["CREDITESG_WORKSPACE"]) / "chunks"
        before(Path, "replace", lambda *paths: any(receipts.glob("*/*")) and half_written(*paths))
    case "record":
        # The step's row is inserted, and its transaction is open.
        before(duckdb.DuckDBPyConnection, "execute", lambda _, sql, *more: "INTO heads" in sql)
    case "checkpoint":
        # The record is committed to the write-ahead log, and is not yet in the database file.
        log = Path(os.environ["CREDITESG_WORKSPACE"]) / "catalogue.duckdb.wal"
        before(duckdb.DuckDBPyConnection, "rollback", lambda _: log.exists())
    case "interrupt":
        # A shell that starts the tests in the background has them ignore it.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        before(catalogue.Catalogue, "append", lambda *_: True, signal.SIGINT)
    case "delivery":
        before(Path, "replace", lambda draft, to: to.suffix == ".html" and half_written(draft, to))
sys.exit(main(arguments))
