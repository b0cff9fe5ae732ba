"""Writing files so that a crash leaves the old content or the new, on any system."""

import sys
import time
from contextlib import suppress
from pathlib import Path

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1, 2, 4)
# Windows takes no longer path, unless its long paths are turned on.
_WINDOWS_PATH = 259


def replace_file(draft: Path, target: Path) -> Path:
    """Windows refuses while either is open elsewhere, as a new file briefly is in a scanner."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        try:
            return draft.replace(target)
        except PermissionError:
            time.sleep(pause)
    return draft.replace(target)


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.new")
    try:
        draft.write_bytes(content)
        replace_file(draft, path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise


def longest_path() -> float:
    if sys.platform == "win32":
        import winreg

        try:
            place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
                is_lifted = winreg.QueryValueEx(key, "LongPathsEnabled")[0]
        except OSError:
            is_lifted = False
        return float("inf") if is_lifted else _WINDOWS_PATH
    return float("inf")
