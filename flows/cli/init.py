"""`init`: copy an example's config and files to start from."""

import argparse
import shutil
from pathlib import Path

from creditesg.common.bundled import DATA
from creditesg.common.commands import command_line
from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command
from flows.terminal import SCREEN, say, show

_EXAMPLES = DATA / "examples"


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "init",
        init,
        "write a commented config, and any files it needs, to start from",
        "init q4",
        "init demo --example history",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder to write to")
    names = sorted(path.name for path in _EXAMPLES.iterdir() if path.is_dir())
    parser.add_argument(
        "--example",
        choices=names,
        default="default",
        help="what to start from (default: the bundled example)",
    )


def init(arguments: argparse.Namespace) -> int:
    example, folder = _EXAMPLES / arguments.example, arguments.folder
    # An installer compiles every Python file that it finds, an example's included.
    files = (path for path in example.rglob("*") if path.is_file() and path.suffix != ".pyc")
    names = sorted(path.relative_to(example) for path in files)
    # This one would be too large to ship, so it is simulated here.
    made = [Path("simulated_goes.zip")] if arguments.example == "goes" else []
    if taken := [name for name in names + made if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already, and is kept. Name another folder.")
    try:
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(example / name, folder / name)
            show(str(folder / name))
        for name in made:
            from creditesg.funds.goes_example import write_example

            SCREEN.doing(f"simulating {name}")
            write_example(folder / name)
            show(str(folder / name))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Name another.") from None
    for word in ("simulated", "invented"):
        if marked := [name.name for name in names + made if word in name.name]:
            say(f"The data in {', '.join(marked)} is {word}, for illustration only.")
    say(f"Next: {command_line('creditesg', 'run', str(folder))}")
    return 0
