"""Working on a few items at once, while giving results in order and holding little in memory."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a chunk of about 200 MB, so a large machine must not mean many threads.
THREADS = min(os.cpu_count() or 1, 3)
_LIBRARY = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """For importing or using pandera or Great Expectations.

    Each keeps state for the whole process, and two threads that import at once can get a module
    that is only half made.
    """
    with _LIBRARY:
        yield


def in_order(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`. It pays where the work is in NumPy, numba or DuckDB, which let go of the GIL."""
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(THREADS)
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > THREADS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
