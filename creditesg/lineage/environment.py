"""Who is running, on what code and with which packages."""

import getpass
import os
import platform
import re
from email import message_from_string
from email.message import Message
from functools import cache
from importlib import metadata
from typing import Any

from creditesg.common.packages import PROJECT_ROOT
from creditesg.common.version import VERSION
from creditesg.lineage.commit import source_commit


def current_user() -> str:
    """CREDITESG_USER, else the login name. It is a statement, not an authentication."""
    try:
        return os.environ.get("CREDITESG_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@cache
def describe_environment() -> dict[str, Any]:
    commit, modified = source_commit(PROJECT_ROOT)
    packages = {
        headers["Name"].lower().replace("_", "-"): headers["Version"]
        for headers in map(_headers, metadata.distributions())
        if headers["Name"]
    }
    return {
        "version": VERSION,
        "commit": commit,
        "modified": modified,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": dict(sorted(packages.items())),
    }


def _headers(package: metadata.Distribution) -> Message:
    """The name and version come first. Parsing each package's whole README would cost 0.2 s."""
    text = package.read_text("METADATA") or package.read_text("PKG-INFO") or ""
    wanted = re.findall(r"^(?:Name|Version):.*\n", text.partition("\n\n")[0] + "\n", re.MULTILINE)
    return message_from_string("".join(wanted))


def code_version(environment: dict[str, Any]) -> str:
    code = f"creditesg {environment['version']}"
    if environment["commit"]:
        code += f", commit {environment['commit'][:10]}"
        code += " with local changes" if environment["modified"] else ""
    return code
