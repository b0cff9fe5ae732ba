"""Reporting how far a long piece of work has got."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

# Takes the number of chunks done, and their total. It is first called with none done.
OnProgress = Callable[[int, int], None]


def counted(items: Iterable[Item], total: int, on_progress: OnProgress) -> Iterator[Item]:
    on_progress(0, total)
    for done, item in enumerate(items, 1):
        yield item
        on_progress(done, total)
