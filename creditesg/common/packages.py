"""Our packages `flows`, `tasks` and `schemas` have names that a user's own may have too."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

PROJECT_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("flows", "schemas", "tasks")


def prefer_our_packages() -> None:
    """For a process of our own: look last in any folder that has a namesake of theirs."""

    def has_namesake(folder: str) -> bool:
        found = (PathFinder.find_spec(name, [folder]) for name in _PACKAGES)
        return any(spec and spec.origin and not _is_ours(spec.origin) for spec in found)

    sys.path.sort(key=has_namesake)


def require_our_packages() -> None:
    """For a process of the user's, in which Python can hold only one module of each name."""
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and not _is_ours(spec.origin):
            raise ImportError(
                f"{spec.origin} hides creditesg's package `{name}`, and Python cannot have both. "
                "Call `creditesg.run`, which works from any folder; or rename yours; or deploy "
                "our flow from a folder of its own, as the manual's page on Prefect shows."
            )


def _is_ours(origin: str) -> bool:
    return Path(origin).resolve().parent.parent == PROJECT_ROOT
