"""Which commit the code is from. The build runs this file alone, so it needs only Python."""

import json
import subprocess
from pathlib import Path

# Written into each wheel and source archive, which have no repository to ask.
STAMP = "creditesg/built_from.json"
_CODE = ("creditesg", "data", "flows", "schemas", "tasks")


def source_commit(root: Path) -> tuple[str, bool]:
    """The commit, if it is known, and whether the code differs from it."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        # On Windows, a child that inherits standard input hangs while another thread reads it.
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=60
        )
        return done.stdout.decode(errors="replace").strip()

    try:
        if (root / ".git").exists():
            return git("rev-parse", "HEAD"), bool(git("status", "--porcelain", "--", *_CODE))
        commit, modified = json.loads((root / STAMP).read_text())
    except (OSError, subprocess.SubprocessError):
        return "", False
    return commit, modified
