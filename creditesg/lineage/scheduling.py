"""Running a plan's steps side by side, so that neither results nor reports depend on timing."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from creditesg.common.threads import THREADS
from creditesg.lineage.engine import Engine, Stopped
from creditesg.lineage.plan import PROVENANCE, Node
from creditesg.lineage.records import StepRecord
from creditesg.lineage.snapshot import BASELINE
from creditesg.lineage.step import DATA_STAGES

OnStep = Callable[[StepRecord], None]


class Future(Protocol):
    def add_done_callback(self, function: Callable[[Any], object], /) -> None: ...

    def result(self) -> object: ...


def run_side_by_side(engine: Engine, on_step: OnStep, submit: Callable[[Node], Future]) -> None:
    """`submit` has another thread call `engine.run`. `on_step` is called in the plan's order.

    Of several steps that fail, the error raised is that of the first in that order, since every
    step before a failed one still runs.
    """
    order = engine.order
    awaited = [_awaited(node, order[:position]) for position, node in enumerate(order)]
    running: dict[int, Future] = {}
    done: set[int] = set()
    errors: dict[int, BaseException] = {}
    ended: SimpleQueue[int] = SimpleQueue()
    reported = 0

    def start(position: int) -> None:
        running[position] = submit(order[position])
        running[position].add_done_callback(lambda _: ended.put(position))

    try:
        while True:
            while reported in done:
                on_step(engine.record_of(order[reported]))
                reported += 1
            for position in range(reported, min(errors, default=len(order))):
                if position in done or position in running or not awaited[position] <= done:
                    continue
                if _has_room(engine, order[position], [order[other] for other in running]):
                    start(position)
            if not running:
                break
            position = _next(ended)
            try:
                running.pop(position).result()
                done.add(position)
            except (Exception, Stopped) as error:
                errors[position] = error
                engine.stop_after(min(errors))
    except BaseException:
        engine.stop_after(-1)
        for future in running.values():
            with suppress(Exception, Stopped):
                future.result()
        raise
    if errors:
        raise errors[min(errors)]


def _awaited(node: Node, earlier: Sequence[Node]) -> set[int]:
    inputs = set(node.inputs)

    def waits_for(other: Node) -> bool:
        if PROVENANCE.name in inputs or not inputs.isdisjoint(other.outputs):
            return True
        if BASELINE.name in inputs:
            return other.stage != "publish"
        # Nothing is worked out from data that a check may yet refuse.
        return other.stage in DATA_STAGES and node.stage not in DATA_STAGES

    return {position for position, other in enumerate(earlier) if waits_for(other)}


def _has_room(engine: Engine, node: Node, running: Sequence[Node]) -> bool:
    """A step that works through scenarios uses every core and most of the memory by itself."""
    if not running:
        return True
    # A user's model may keep state, such as NumPy's global generator.
    if len(running) > THREADS or engine.has_user_code:
        return False
    return not (engine.is_large(node) and any(map(engine.is_large, running)))


def _next(ended: SimpleQueue[int]) -> int:
    # On Windows, Ctrl-C does not end a wait that has no time limit.
    while True:
        with suppress(Empty):
            return ended.get(timeout=0.5)
