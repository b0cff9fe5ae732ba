"""What the commands and the flows take when nothing is named."""

import os

DEFAULT_WORKSPACE = "creditesg-workspace"


def default_workspace() -> str:
    return os.environ.get("CREDITESG_WORKSPACE") or DEFAULT_WORKSPACE
