"""Writing to the terminal: results to standard output, the rest to standard error."""

import json
import os
import re
import shutil
import stat
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any, TextIO, TypeVar

from creditesg.common.notes import shortened

Piece = TypeVar("Piece")

# Users' text must not be able to move the cursor or recolour the screen.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# The status is redrawn on a terminal after this much silence, and written to a log after this.
_REDRAW_SECONDS, _LOG_SECONDS = 2.0, 10.0


class Screen:
    """Says what the command is doing, and for how long, whenever it has been silent for a while."""

    verbose = False

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._activity = self._aside = self._drawn = ""
        self._last_output = monotonic()
        self._began: dict[str, float] = {}

    def doing(self, activity: str) -> None:
        self._activity = " ".join(activity.split())

    def counting(self, activity: str, done: int, total: int) -> None:
        """For work in chunks, which is first told of with none done."""
        if not done:
            self._began[activity] = monotonic()
            self.doing(activity)
            return
        left = (monotonic() - self._began.setdefault(activity, monotonic())) / done * (total - done)
        self.doing(f"{activity}, {done / total:.0%} done, about {left:.0f} s left")

    def clear(self) -> None:
        with self._lock:
            self._activity = ""
            self._draw("")

    def making_way_for(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """For results that do not go through `show`: the status ends where it could cut in."""
        for piece in pieces:
            if not _results_have_a_file():
                self.clear()
            yield piece

    def aside(self, text: str) -> None:
        self._aside = text

    @contextmanager
    def watched(self, activity: str) -> Iterator[None]:
        self._activity, self._last_output = activity, monotonic()
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(0.5):
                self.tick()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self.clear()

    def tick(self) -> None:
        with self._lock, suppress(OSError, ValueError):
            silence = monotonic() - self._last_output
            status = _CONTROLS.sub("?", f"  {self._activity}{self._aside}")
            if not self._activity:
                self._draw("")
            elif sys.stderr.isatty() and silence > _REDRAW_SECONDS:
                self._draw(f"{status} ({silence:.0f} s)")
            elif silence > _LOG_SECONDS:
                self.write(f"{status} ...", sys.stderr)

    def write(self, text: str, stream: TextIO) -> None:
        encoding = stream.encoding or "utf-8"
        with self._lock:
            self._draw("")
            print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)
            stream.flush()
            self._last_output = monotonic()

    def _draw(self, status: str) -> None:
        if status != self._drawn:
            status = status[: shutil.get_terminal_size().columns - 1]
            print(f"\r{' ' * len(self._drawn)}\r{status}", end="", file=sys.stderr, flush=True)
            self._drawn = status


SCREEN = Screen()


def _results_have_a_file() -> bool:
    """One of their own. A pipe may lead to a pager, which uses the terminal."""
    with suppress(OSError, ValueError):
        results, rest = (os.fstat(stream.fileno()) for stream in (sys.stdout, sys.stderr))
        return stat.S_ISREG(results.st_mode) and not os.path.samestat(results, rest)
    return False


def say(text: str) -> None:
    SCREEN.write(_CONTROLS.sub("?", text), sys.stderr)


def show(text: str) -> None:
    SCREEN.write(_CONTROLS.sub("?", text), sys.stdout)


def show_json(value: Any) -> None:
    SCREEN.write(json.dumps(value, indent=2, allow_nan=False), sys.stdout)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right: Sequence[str] = ()
) -> None:
    """Aligned columns, with numbers (to six figures) and those named in `right` to the right."""
    rows = list(rows)
    numeric = [
        name in right or any(isinstance(row[i], int | float) for row in rows)
        for i, name in enumerate(header)
    ]
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        padded = (text.rjust(width) if flush else text.ljust(width) for text, width, flush in cells)
        show("  ".join(padded).rstrip())


def _cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    text = " ".join(str(value).split())
    return shortened(text, 200).removesuffix(" 00:00:00")
