"""The password of the server that `serve` starts, in a file that only its owner can read."""

import os
import secrets
import stat
import sys
from pathlib import Path

from creditesg.common.errors import InputError

PASSWORD_FILE = "password"


def new_password() -> str:
    """As Prefect takes it: `user:password`."""
    return f"creditesg:{secrets.token_urlsafe(24)}"


def kept_password(home: Path) -> str:
    """The one in the file, which is made if there is none."""
    path = home / PASSWORD_FILE
    if not path.exists():
        # Made private before anything is written to it.
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(f"{new_password()}\n")
    if sys.platform != "win32" and path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise InputError(
            f"{path} is open to other users, who may know the password. Delete the file, and "
            "`serve` makes a new one."
        )
    if ":" not in (password := read_password(home)):
        raise InputError(f"{path} does not hold user:password. Correct it, or delete it.")
    return password


def read_password(home: Path) -> str:
    """Empty if there is none, or it is somebody else's."""
    try:
        return (home / PASSWORD_FILE).read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError):
        return ""
