"""A child process that ends when its standard input closes.

That happens however its parent ends, a kill included, so no child is ever left behind.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

Child = subprocess.Popen[bytes]
# Ctrl-C is for the parent, which may still need the child, as a run needs its server.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


def start_child(
    module: str,
    *arguments: str,
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
    log: IO[bytes] | None = None,
) -> Child:
    """Run a module that calls `when_parent_ends`."""
    return subprocess.Popen(
        # It looks for modules where this process does, and so finds our `flows`, not a user's.
        [sys.executable, "-P", "-m", module, *arguments],
        env={**(env or os.environ), "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        cwd=cwd,
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        **_OWN_GROUP,
    )


def has_ended(child: Child, seconds: float) -> bool:
    """Whether it ends within this time."""
    try:
        child.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def stop_child(child: Child, seconds: float) -> None:
    """Ask it to end, and kill it if it has not within this time."""
    assert child.stdin is not None
    child.stdin.close()
    if not has_ended(child, seconds):
        child.kill()
        child.wait()


def when_parent_ends(action: Callable[[], object]) -> None:
    """In the child, before its imports: act once the parent has ended or called `stop_child`."""
    # On Windows, loading a library or starting a program hangs while standard input is being read.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        while os.read(pipe, 1024):
            pass
        action()

    threading.Thread(target=wait, daemon=True).start()
