"""Compiling kernels with numba, also where there is no folder to keep the result in."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit`, with the GIL released, and cached on disk if that is possible."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            # Nothing is compiled yet, so this is numba finding no folder that it can write to.
            _warn_once()
            return njit(nogil=True, **options)(function)

    return decorate


@cache
def _warn_once() -> None:
    print(
        "warning: numba can write its cache neither beside creditesg nor in your home folder, so "
        "every run compiles the models again. To save that time, set NUMBA_CACHE_DIR to a folder "
        "that you can write to.",
        file=sys.stderr,
    )
