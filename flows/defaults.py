"""What the commands and the flows take when nothing is named."""

import os
from pathlib import Path

from creditesg.common.commands import command_line

DEFAULT_WORKSPACE = "creditesg-workspace"


def default_workspace() -> str:
    return os.environ.get("CREDITESG_WORKSPACE") or DEFAULT_WORKSPACE


def command_for(workspace: Path, *words: str) -> str:
    """A command to paste, which names the workspace unless that is the default here."""
    named = [] if Path(default_workspace()).resolve() == workspace else ["--workspace", workspace]
    return command_line("creditesg", *words, *map(str, named))
