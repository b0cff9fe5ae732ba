"""The page of commands and their options, from the parser that prints their help."""

import argparse
from collections.abc import Iterator
from itertools import takewhile

from creditesg.common.bundled import DATA
from docs.generate.markdown import fenced, quoted, sentence, table
from flows.cli.main import build_parser

_OPENING = """# Commands

`creditesg COMMAND --help` prints what this page says of a command, and `creditesg --version` prints
the version. Results go to standard output, while progress and warnings go to standard error.
[Compatibility](compatibility.md) lists the exit codes and the fields of `--json`.

Every command takes `--workspace DIR`, the folder in which runs are kept. Without it, the workspace
is `CREDITESG_WORKSPACE`, or else `./creditesg-workspace`. Wherever a command takes a run, `latest`
names the latest one."""
_EVERYWHERE = ("help", "workspace")


def parsers() -> dict[str, argparse.ArgumentParser]:
    # argparse has no public way to read a parser back.
    [commands] = [each for each in build_parser()._actions if each.dest == "command"]
    assert isinstance(commands.choices, dict)
    return commands.choices


def blocks() -> Iterator[str]:
    yield _OPENING
    commands = parsers()
    rows = [(f"[`{name}`](#{name})", str(each.description)) for name, each in commands.items()]
    yield table(("command", "what it does"), rows)
    for name, parser in commands.items():
        yield f"## {name}"
        yield str(parser.description)
        yield fenced("sh", "\n".join(map(str.strip, str(parser.epilog).splitlines()[1:])))
        actions = [action for action in parser._actions if action.dest not in _EVERYWHERE]
        yield table(("argument", "meaning"), [(_usage(each), _meaning(each)) for each in actions])
        if name == "init":
            yield table(("example", "shows"), _examples())


def _examples() -> Iterator[tuple[str, str]]:
    """Each with the first sentence of the comment that opens its config."""
    for path in sorted(DATA.glob("examples/*/creditesg.toml")):
        lines = path.read_text(encoding="utf-8").splitlines()
        comment = " ".join(line[2:] for line in takewhile(lambda line: line[:1] == "#", lines))
        yield f"`{path.parent.name}`", comment.partition(". ")[0] + "."


def _usage(action: argparse.Action) -> str:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    flags = "".join(f"{flag} " for flag in action.option_strings)
    more = "..." * (action.nargs == "+")
    # A bar would end the table's cell.
    return quoted(f"{flags}{each}{more}".strip() for each in value.split("|"))


def _meaning(action: argparse.Action) -> str:
    words = [] if action.help == "%(choices)s" else [sentence(str(action.help))]
    if action.choices:
        words.append(f"The choices are {quoted(action.choices)}.")
    if action.required and action.option_strings:
        words.append("It is required.")
    return " ".join(words)
