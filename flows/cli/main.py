"""The `creditesg` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from creditesg.common.errors import InputError, StoreError, interruption
from creditesg.common.version import VERSION
from flows.cli.options import add_workspace
from flows.defaults import default_workspace
from flows.startup import quieten_collector
from flows.terminal import SCREEN, say, show_json

# In the order of use, which is that of the help: an actuary's, an auditor's, an operator's.
_COMMAND_MODULES = (
    *("init", "read", "run", "show", "export", "check"),
    *("explain", "diff", "verify", "bundle", "approve", "sql"),
    *("gc", "serve", "backfill"),
)
_START_RUNS = ("run", "resume", "check")
_GIVE_VERDICTS = (*_START_RUNS, "verify", "backfill")
_INTERRUPTED, _BROKEN_PIPE, _TERMINATED = 130, 141, 143
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_EPILOG = """examples:
  creditesg run                              the bundled example, from inputs to report
  creditesg init q4 --example history        a commented config to start from
  creditesg run q4 --set simulation.seed=2   run it, with one setting changed
  creditesg COMMAND --help                   a command's options and examples

exit codes:
  0 accepted, 1 criteria or verification failed, 2 bad input or usage, 3 a step failed"""


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which is taken as Ctrl-C is."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="creditesg",
        description="An open, auditable credit scenario generator.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"creditesg {VERSION}")
    add_workspace(parser)
    parser.set_defaults(workspace=default_workspace())
    subparsers = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name in _COMMAND_MODULES:
        import_module(f"flows.cli.{name}").register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # Before NumPy loads: sums split among BLAS threads could round differently on each machine.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    quieten_collector()
    arguments = _parsed(argv)
    SCREEN.verbose = getattr(arguments, "verbose", False)
    before = signal.signal(signal.SIGTERM, _terminate)
    try:
        with SCREEN.watched("working"):
            code = arguments.handler(arguments)
        sys.stdout.flush()
        return int(code)
    except BaseException as error:
        return _exit_code(arguments, interruption(error) or error)
    finally:
        signal.signal(signal.SIGTERM, before)


def _terminate(*_: object) -> None:
    raise _Terminated


def _exit_code(arguments: argparse.Namespace, error: BaseException) -> int:
    match error:
        case InputError():
            return _refuse(arguments, error, 2)
        case BrokenPipeError():
            # Whatever was reading, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # A verdict that could not be printed must not read as a good one.
            return _BROKEN_PIPE if arguments.command in _GIVE_VERDICTS else 0
        case StoreError() | OSError():
            return _refuse(arguments, error, 3)
        case Exception():
            # Python's own exit code, 1, would read as "criteria failed".
            sys.excepthook(type(error), error, error.__traceback__)
            return 3
        case SystemExit():
            raise error
    # Prefect has a class of its own for SIGTERM.
    return _INTERRUPTED if type(error) is KeyboardInterrupt else _TERMINATED


def _parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """Left to argparse, a stray word would be answered with the usage of no command at all."""
    parser = build_parser()
    arguments, stray = parser.parse_known_args(argv)
    if stray:
        command = f"creditesg {arguments.command}"
        is_setting = "=" in stray[0] and not stray[0].startswith("-")
        takes_settings = is_setting and hasattr(arguments, "settings")
        remedy = "Put --set before each KEY=VALUE" if takes_settings else f"See `{command} --help`"
        parser.exit(2, f"error: `{command}` does not take {' '.join(stray)}. {remedy}.\n")
    return arguments


def _refuse(arguments: argparse.Namespace, error: Exception, code: int) -> int:
    say(f"error: {error}")
    if arguments.command in _START_RUNS and arguments.json:
        nothing: dict[str, object] = {"run_id": None, "scope": None, "report": None, "steps": []}
        show_json({**nothing, "status": "failed", "error": str(error)})
    return code
